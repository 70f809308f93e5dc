import { RunCacheError } from '../errors';

/**
 * The package's version. Copies of the package share one `RunCache`, but private members differ
 * between releases, so a store or `syncTabs` needs a cache from the same release.
 */
export const RELEASE = '1.2.0';

/** Throws if `other` is from another release. Those before 1.1.0 have no `release` field. */
export function checkRelease(what: string, other: { release?: string }): void {
  if (other.release === RELEASE) return;
  const message = `${what} come from different releases of runcache-ts, ${RELEASE} and ${other.release ?? '1.0'}: install only one`;
  throw new RunCacheError('UNSUPPORTED', message);
}
