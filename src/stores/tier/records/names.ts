// A cell's name is its kind and then its key or tag, escaped as in JSON. That leaves no control
// character or lone surrogate for a database to refuse or mangle.
import { wildcard, type Pattern } from '../../../patterns/pattern';

export const KEY = 'k:';
export const TAG = 't:';
const RECENT = 10_000;

// eslint-disable-next-line no-control-regex
const NEEDS_ESCAPE = /["\\\0-\x1f\ud800-\udfff]/;

export function nameOf(kind: typeof KEY | typeof TAG, text: string): string {
  return kind + (NEEDS_ESCAPE.test(text) ? JSON.stringify(text).slice(1, -1) : text);
}

/**
 * The name prefix for a key or tag prefix. Drops a trailing half of a surrogate pair, which would
 * be escaped and so match nothing.
 */
export function prefixOf(kind: typeof KEY | typeof TAG, prefix: string): string {
  return nameOf(kind, prefix.replace(/[\ud800-\udbff]$/, ''));
}

export function startingWith(prefix: string): Pattern {
  return { ...wildcard('*'), prefix, test: (key) => key.startsWith(prefix) };
}

export function isKey(name: string): boolean {
  return name.startsWith(KEY);
}

export function areTags(names: readonly string[]): boolean {
  return names.length > 0 && !names.some(isKey);
}

/** The key in a cell's name, or `undefined` for a tag's cell. */
export function keyIn(name = ''): string | undefined {
  return isKey(name) ? textOf(name) : undefined;
}

export function textOf(name: string): string {
  const text = name.slice(KEY.length);
  return text.includes('\\') ? (JSON.parse(`"${text}"`) as string) : text;
}

/** One write of an entry. */
export interface Watcher {
  readonly name: string;
  readonly version: string;
}

/**
 * An entry's id in a reverse index. It includes the version, so that removing it can never remove a
 * later write of the same key.
 */
export function watcherOf(version: string, name: string): string {
  return `${version} ${name}`;
}

export function parseWatcher(watcher: string): Watcher {
  const space = watcher.indexOf(' ');
  return { version: watcher.slice(0, space), name: watcher.slice(space + 1) };
}

/** Generates ids for versions, marks and invalidation messages, unique across all caches. */
export class Ids {
  readonly origin = `${crypto.getRandomValues(new BigUint64Array(1))[0]!.toString(36)}.`;
  #count = 0;

  next(): string {
    return this.origin + (this.#count++).toString(36);
  }
}

/** A set of ids that keeps at least the latest ten thousand. */
export class RecentIds {
  #newer = new Set<string>();
  #older = new Set<string>();

  add(id: string): void {
    if (this.#newer.size === RECENT) [this.#older, this.#newer] = [this.#newer, new Set()];
    this.#newer.add(id);
  }

  has(id: string): boolean {
    return this.#newer.has(id) || this.#older.has(id);
  }
}
