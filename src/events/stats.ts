/** What `getStats` returns. Counts start when the cache is created, or at `resetStats`. */
export interface CacheStats {
  /** Reads that the cache answered without waiting for a source. */
  hits: number;
  /** Reads that found nothing, or waited for a source. */
  misses: number;
  /** The share of reads that were hits, from 0 to 1. It is 0 before the first read. */
  hitRate: number;
  /** Values stored, by any method or source. */
  sets: number;
  /** Entries removed by a delete, or by a tag or dependency invalidation. */
  deletes: number;
  /** Entries evicted to stay within a size limit. */
  evictions: number;
  /** Values that expired. */
  expirations: number;
  /** Calls to source functions. */
  loads: number;
  /** Loads whose source failed. */
  loadFailures: number;
  /** The number of entries in memory now. */
  entries: number;
  /** The size of the entries in memory now, in bytes; 0 unless `maxBytes` or `sizeOf` is set. */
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
