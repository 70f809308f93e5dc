/** A set of keys, such as the result of `glob()`. */
export interface Pattern {
  /** Tells the kinds apart; plain data, so that it works between two copies of the package. */
  readonly kind: 'wildcard' | 'glob' | 'regexp';
  /** What the pattern was made from. */
  readonly text: string;
  /** Text that every matching key starts with, which narrows the search. */
  readonly prefix: string;
  /** Whether a key matches. */
  test(key: string): boolean;
}

/** The result of `exact()`. */
export interface ExactKey {
  /** Tells it from a pattern. */
  readonly kind: 'exact';
  /** The key, in which `*` is no wildcard. */
  readonly text: string;
}

/** One key, or a pattern of keys. */
export type KeySelector = string | RegExp | Pattern | ExactKey;
