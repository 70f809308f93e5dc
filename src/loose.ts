/**
 * Loose on purpose: values, metadata and errors are the application's own,
 * and its middleware and handlers read them without casts.
 */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type Loose = any;
