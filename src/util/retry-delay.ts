const FIRST_RETRY = 1000;
const LONGEST_RETRY = 60_000;

/** Capped exponential backoff. Jitter keeps entries that failed together from retrying together. */
export function retryDelay(failures: number, ttl: number): number {
  const ceiling = Math.min(Math.min(ttl, FIRST_RETRY) * 2 ** failures, LONGEST_RETRY);
  return ceiling * (0.5 + Math.random() / 2);
}
