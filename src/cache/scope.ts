import { invalid } from '../errors';
import type { Pattern } from '../patterns/pattern';
import { parseKey, parseSelector, parseText } from '../patterns/selector';
import { wildcard } from '../patterns/wildcard';
import type { Core } from './core';

/**
 * A namespace's name between two unit separators. The escapes keep names apart even as the prefix
 * of a tag, which is lower-cased.
 */
export function prefixFor(name: string): string {
  if (!parseText('name', name)) throw invalid('name', 'a non-empty string', name);
  return `\x1f${name.replace(/[^a-z\d:._-]/g, (char) => `%${char.charCodeAt(0).toString(16)};`)}\x1f`;
}

/** The stored key for a key that is always literal. */
export function qualify(core: Core, key: unknown, name = 'key'): string {
  return core.prefix + parseKey(name, key);
}

/** The stored key, or a pattern of stored keys. */
export function select({ prefix, settings }: Core, key: unknown): string | Pattern {
  const selector = parseSelector(key, settings.wildcards);
  return typeof selector === 'string' ? prefix + selector : within(prefix, selector);
}

export function everyKey(core: Core): Pattern {
  return within(core.prefix, wildcard('*'));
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
