import { invalid } from '../errors';
import type { Pattern } from '../patterns/pattern';
import { parseKey, parseSelector, parseText } from '../patterns/selector';
import { wildcard } from '../patterns/wildcard';

/** How a cache or a namespace reads the keys that it is given. */
export interface Scope {
  readonly prefix: string;
  readonly isStrict: boolean;
  /** Whether a `*` makes text a pattern. */
  readonly hasWildcards: boolean;
}

/**
 * A namespace's name between two unit separators. The escapes keep names apart even as the prefix
 * of a tag, which is lower-cased.
 */
export function prefixFor(name: string): string {
  if (!parseText('name', name)) throw invalid('name', 'a non-empty string', name);
  return `\x1f${name.replace(/[^a-z\d:._-]/g, (char) => `%${char.charCodeAt(0).toString(16)};`)}\x1f`;
}

/** Whether a key or tag is the stored name of one in a namespace further down. */
export function reachesDown(text: string): boolean {
  return text.charCodeAt(0) === 0x1f;
}

/** Joining even empty text to a key takes time. */
export function storedKey({ prefix }: Scope, key: string): string {
  return prefix ? prefix + key : key;
}

/** The stored name for a key that is always literal, or for a tag. */
export function qualify({ prefix, isStrict }: Scope, key: unknown, name = 'key'): string {
  const text = parseKey(name, key);
  if (isStrict && reachesDown(text))
    throw invalid(name, 'text that does not reach into a namespace', text);
  return prefix + text;
}

/** The stored key, or a pattern of stored keys. */
export function select(scope: Scope, key: unknown): string | Pattern {
  const selector = parseSelector(key, scope.hasWildcards);
  return typeof selector === 'string' ? qualify(scope, selector) : within(scope.prefix, selector);
}

export function everyKey({ prefix }: Scope): Pattern {
  return within(prefix, wildcard('*'));
}

function within(prefix: string, pattern: Pattern): Pattern {
  if (!prefix) return pattern;
  return {
    kind: pattern.kind,
    text: prefix + pattern.text,
    prefix: prefix + pattern.prefix,
    test: (key) => key.startsWith(prefix) && pattern.test(key.slice(prefix.length)),
  };
}
