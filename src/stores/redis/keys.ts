// Only the cell's name goes in braces (the hash tag). So the name alone picks the cluster slot, and
// one prefix's keys can never be mistaken for another's.

/** Stands for an empty name, since empty braces are not a hash tag. */
const EMPTY_NAME = '%';

const escapeBraces = (text: string) =>
  /[%{}]/.test(text) ? text.replace(/[%{}]/g, encodeURIComponent) : text;
const escapeGlob = (text: string) => text.replace(/[\\*?[\]]/g, '\\$&');

/** The key of the sorted set that holds a cell's reverse index. */
export const listOf = (cell: string) => `${cell}:watchers`;

/** Builds the Redis key and channel names for one prefix. */
export class Keys {
  readonly #start: string;

  constructor(keyPrefix: string, prefix: string) {
    this.#start = `${keyPrefix}${escapeBraces(prefix)}:`;
  }

  /** The key of the hash that holds a cell. */
  cell(name: string): string {
    return `${this.#start}{${escapeBraces(name) || EMPTY_NAME}}`;
  }

  /** A SCAN pattern for the cells whose names begin with `start`. */
  pattern(start: string): string {
    return `${escapeGlob(`${this.#start}{${escapeBraces(start)}`)}*}`;
  }

  nameOf(cell: string): string {
    const tag = cell.slice(this.#start.length + 1, -1);
    return tag === EMPTY_NAME ? '' : tag.replace(/%(?:25|7B|7D)/g, decodeURIComponent);
  }

  /**
   * A key whose loss reveals that a master has lost its data. Each master has one, under the lowest
   * number that hashes to it.
   */
  epoch(number: number): string {
    return `${this.#start}{${number}}:epoch`;
  }

  /** A key that is never written, used only to route a script to the master of its slot. */
  route(number: number): string {
    return `${this.#start}{${number}}:route`;
  }

  /**
   * Pub/sub channels are shared by all of a server's databases, so the name includes the number.
   */
  channel(database: number): string {
    return `${this.#start}notices:${database}`;
  }
}

export const SLOTS = 16_384;

/** CRC-16/XMODEM of each byte. */
const TABLE = /* @__PURE__ */ Uint16Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 8;
  for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc & 0x8000 ? 0x1021 : 0);
  return crc;
});

/** The cluster slot of one of the store's keys, each of which has one hash tag. */
export function slotOf(key: string): number {
  let crc = 0;
  const tag = key.slice(key.indexOf('{') + 1, key.indexOf('}'));
  const bytes = /[^ -~]/.test(tag) ? Buffer.from(tag).toString('latin1') : tag;
  for (let index = 0; index < bytes.length; index++)
    crc = ((crc << 8) ^ TABLE[(crc >> 8) ^ bytes.charCodeAt(index)]!) & 0xffff;
  return crc % SLOTS;
}
