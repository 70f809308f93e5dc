// A cell's name is its kind and then its key or tag, escaped as in JSON. That leaves no control
// character or lone surrogate for a database to refuse or mangle.
import type { Pattern } from '../../../patterns/pattern';
import { wildcard } from '../../../patterns/wildcard';

export const KEY = 'k:';
export const TAG = 't:';

// eslint-disable-next-line no-control-regex
const NEEDS_ESCAPE = /["\\\0-\x1f\ud800-\udfff]/;

export function nameOf(kind: typeof KEY | typeof TAG, text: string): string {
  return kind + (NEEDS_ESCAPE.test(text) ? JSON.stringify(text).slice(1, -1) : text);
}

/** What the names of all texts with a prefix start with. Half a character cannot be searched for. */
export function prefixOf(kind: typeof KEY | typeof TAG, prefix: string): string {
  return nameOf(kind, prefix.replace(/[\ud800-\udbff]$/, ''));
}

export function startingWith(prefix: string): Pattern {
  return { ...wildcard('*'), prefix, test: (key) => key.startsWith(prefix) };
}

export function isKey(name: string): boolean {
  return name.startsWith(KEY);
}

/** The key that a cell holds, unless it is a tag's. */
export function keyIn(name = ''): string | undefined {
  return isKey(name) ? textOf(name) : undefined;
}

export function textOf(name: string): string {
  const text = name.slice(KEY.length);
  return text.includes('\\') ? (JSON.parse(`"${text}"`) as string) : text;
}

/** Names one write of one entry, so that taking it off a list can never take off a later one. */
export function watcherOf(version: string, name: string): string {
  return `${version} ${name}`;
}

export function parseWatcher(watcher: string): { version: string; name: string } {
  const space = watcher.indexOf(' ');
  return { version: watcher.slice(0, space), name: watcher.slice(space + 1) };
}

/** Makes ids for versions, marks and notices that no other cache will make. */
export class Ids {
  readonly origin = `${crypto.getRandomValues(new BigUint64Array(1))[0]!.toString(36)}.`;
  #count = 0;

  next(): string {
    return this.origin + (this.#count++).toString(36);
  }
}
