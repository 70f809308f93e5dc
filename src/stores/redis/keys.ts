// Only a cell's name is ever in braces, so it alone picks the slot, and no prefix can pass for
// the start of another's keys.

/** Empty braces would not be a hash tag. */
const EMPTY_NAME = '%';

const escapeBraces = (text: string) =>
  /[%{}]/.test(text) ? text.replace(/[%{}]/g, encodeURIComponent) : text;
const escapeGlob = (text: string) => text.replace(/[\\*?[\]]/g, '\\$&');

/** The sorted set of a cell's watchers. */
export const listOf = (cell: string) => `${cell}:watchers`;

/** What one prefix's keys and channels are called. */
export class Keys {
  readonly #start: string;

  constructor(keyPrefix: string, prefix: string) {
    this.#start = `${keyPrefix}${escapeBraces(prefix)}:`;
  }

  /** A cell's hash. */
  cell(name: string): string {
    return `${this.#start}{${escapeBraces(name) || EMPTY_NAME}}`;
  }

  /** Matches the hashes of the cells whose names start with some text. */
  pattern(start: string): string {
    return `${escapeGlob(`${this.#start}{${escapeBraces(start)}`)}*}`;
  }

  nameOf(cell: string): string {
    const tag = cell.slice(this.#start.length + 1, -1);
    return tag === EMPTY_NAME ? '' : tag.replace(/%(?:25|7B|7D)/g, decodeURIComponent);
  }

  /** Each master has one, under the lowest number that hashes to it. */
  epoch(number: number): string {
    return `${this.#start}{${number}}:epoch`;
  }

  /** A key that never exists, and only takes a script to the master of its slot. */
  route(number: number): string {
    return `${this.#start}{${number}}:route`;
  }

  /** Channels span a server's databases, so the name must tell them apart. */
  channel(database: number): string {
    return `${this.#start}notices:${database}`;
  }
}
