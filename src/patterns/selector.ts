import { invalid, isObject, overLimit } from '../errors';
import type { ExactKey, Pattern } from './pattern';
import { wildcard } from './wildcard';

export const MAX_KEY_LENGTH = 100_000;

/** Marks text as one key, even if it contains `*`. Use it for keys built from untrusted input. */
export function exact(text: string): ExactKey {
  return { kind: 'exact', text: parseText('text', text) };
}

/** Checks text that names something: a key, a pattern or a tag. */
export function parseText(name: string, input: unknown): string {
  if (typeof input !== 'string') throw invalid(name, 'a string', input);
  if (input.length > MAX_KEY_LENGTH) throw overLimit(name, MAX_KEY_LENGTH, 'characters');
  return input;
}

/** Parses a key that is never a pattern. `exact()` is accepted, though not needed. */
export function parseKey(name: string, input: unknown): string {
  return parseText(name, isExact(input) ? input.text : input);
}

/** Resolves what a caller passed to one key or a pattern. */
export function parseSelector(input: unknown, wildcards: boolean): string | Pattern {
  if (typeof input === 'string' || isExact(input)) {
    const key = parseKey('key', input);
    return wildcards && key === input && key.includes('*') ? wildcard(key) : key;
  }
  // Detect a pattern by its `test` method, which parsed JSON cannot fake. `instanceof` would fail
  // across realms.
  if (isObject(input) && typeof (input as Pattern).test === 'function') {
    if ('prefix' in input) return input as Pattern;
    if ('source' in input) return fromRegExp(input as RegExp);
  }
  throw invalid('key', 'a string, a RegExp, glob() or exact()', input);
}

function isExact(input: unknown): input is ExactKey {
  return isObject(input) && (input as ExactKey).kind === 'exact';
}

function fromRegExp({ source, flags }: RegExp): Pattern {
  // With `g` or `y`, each test would start where the last one ended.
  const expression = new RegExp(parseText('key', source), flags.replace(/[gy]/g, ''));
  return {
    kind: 'regexp',
    text: String(expression),
    prefix: '',
    test: (key) => expression.test(key),
  };
}
