import { invalid, isObject } from '../errors';
import { parseText } from '../util/arguments';

/** A set of keys, such as the result of `glob()`. */
export interface Pattern {
  /** The kind of pattern. */
  readonly kind: 'wildcard' | 'glob' | 'regexp';
  /** The text that the pattern was made from. */
  readonly text: string;
  /** Text that every matching key starts with, which narrows the search. */
  readonly prefix: string;
  /** Whether a key matches. */
  test(key: string): boolean;
}

/** The result of `exact()`. */
export interface ExactKey {
  /** Distinguishes an exact key from a pattern. */
  readonly kind: 'exact';
  /** The key. A `*` in it is an ordinary character. */
  readonly text: string;
}

/** One key, or a pattern of keys. */
export type KeySelector = string | RegExp | Pattern | ExactKey;

/** A pattern in which `*` matches any run of characters and all else is literal. */
export function wildcard(text: string): Pattern {
  const [prefix = '', ...inner] = text.split('*');
  const suffix = inner.pop() ?? '';
  return {
    kind: 'wildcard',
    text,
    prefix,
    test(key) {
      if (!key.startsWith(prefix) || !key.endsWith(suffix)) return false;
      // Match each part at its earliest position. That leaves the most room, so no backtracking.
      let position = prefix.length;
      for (const part of inner) {
        position = key.indexOf(part, position);
        if (position < 0) return false;
        position += part.length;
      }
      return position <= key.length - suffix.length;
    },
  };
}

/** Marks text as one key, even if it contains `*`. Use it for keys built from untrusted input. */
export function exact(text: string): ExactKey {
  return { kind: 'exact', text: parseText('text', text) };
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
