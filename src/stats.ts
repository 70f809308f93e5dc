/** What `getStats` returns. The counts run from the start, or from `resetStats`. */
export interface CacheStats {
  hits: number;
  misses: number;
  /** From 0 to 1, and 0 before the first read. */
  hitRate: number;
  /** Values stored, by any method or source. */
  sets: number;
  /** Entries removed by a delete, or by a tag or dependency invalidation. */
  deletes: number;
  evictions: number;
  expirations: number;
  /** Source calls. */
  loads: number;
  loadFailures: number;
  /** Held in memory now. */
  entries: number;
  /** Held in memory now; 0 unless `maxBytes` or `sizeOf` is set. */
  bytes: number;
}

export type Counts = Omit<CacheStats, 'hitRate' | 'entries' | 'bytes'>;

export function zeroCounts(): Counts {
  return {
    hits: 0,
    misses: 0,
    sets: 0,
    deletes: 0,
    evictions: 0,
    expirations: 0,
    loads: 0,
    loadFailures: 0,
  };
}
