/**
 * An alias of `any`. Values, metadata and errors belong to your application, so your middleware and
 * listeners can read them without casts.
 */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type Loose = any;
