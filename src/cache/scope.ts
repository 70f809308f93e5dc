import { invalid } from '../errors';
import type { Pattern } from '../patterns/pattern';
import { parseKey, parseSelector, parseText } from '../patterns/selector';
import { wildcard } from '../patterns/wildcard';

/** The settings that decide how a cache or namespace interprets keys. */
export interface Scope {
  readonly prefix: string;
  readonly isStrict: boolean;
  /** Whether a `*` makes text a pattern. */
  readonly hasWildcards: boolean;
}

/**
 * A namespace's key prefix: its name between two unit separators (U+001F). Escaping keeps names
 * distinct even in tags, which are lower-cased.
 */
export function prefixFor(name: string): string {
  if (!parseText('name', name)) throw invalid('name', 'a non-empty string', name);
  return `\x1f${name.replace(/[^a-z\d:._-]/g, (char) => `%${char.charCodeAt(0).toString(16)};`)}\x1f`;
}

/** Whether a key or tag starts with a namespace prefix, and so points into a nested namespace. */
export function reachesDown(text: string): boolean {
  return text.charCodeAt(0) === 0x1f;
}

/** Adds the namespace prefix. The check is there because even concatenating `''` takes time. */
export function storedKey({ prefix }: Scope, key: string): string {
  return prefix ? prefix + key : key;
}

/** Validates a tag, or a key that is never a pattern, and adds the namespace prefix. */
export function qualify({ prefix, isStrict }: Scope, key: unknown, name = 'key'): string {
  const text = parseKey(name, key);
  if (isStrict && reachesDown(text))
    throw invalid(name, 'text that does not reach into a namespace', text);
  return prefix + text;
}

/** Parses a key or pattern, and adds the namespace prefix. */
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
