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
