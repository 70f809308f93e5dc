/** What `getStats` returns. The counts run from the start, or from `resetStats`. */
export interface CacheStats {
  /** Reads that the cache answered without waiting for a source. */
  hits: number;
  /** Reads that found nothing, or waited for a source. */
  misses: number;
  /** From 0 to 1, and 0 before the first read. */
  hitRate: number;
  /** Values stored, by any method or source. */
  sets: number;
  /** Entries removed by a delete, or by a tag or dependency invalidation. */
  deletes: number;
  /** Entries that went to make room. */
  evictions: number;
  /** Values that reached their deadline. */
  expirations: number;
  /** Source calls. */
  loads: number;
  /** Loads whose source failed. */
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
