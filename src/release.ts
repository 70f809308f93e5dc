import { RunCacheError } from './errors';

/**
 * The package's version. Copies share `RunCache`, but their private members match only within a
 * release, so a store or `syncTabs` works only with a cache of its own.
 */
export const RELEASE = '1.1.0';

/** Releases before 1.1.0 do not say which they are. */
export function checkRelease(what: string, other: { release?: string }): void {
  if (other.release === RELEASE) return;
  const message = `${what} come from different releases of runcache-ts, ${RELEASE} and ${other.release ?? '1.0'}: install only one`;
  throw new RunCacheError('UNSUPPORTED', message);
}
