// Invalidations are kept in a fixed number of shards instead of one record per tag. So a tag that
// was never invalidated needs no record, and a missing shard is known to have been lost.
import { fnv1a } from '../util/fnv';

export const SHARD_COUNT = 32;
export const TAGS_PER_SHARD = 512;

/**
 * The shard versions at which a tag was last expired and last marked stale, and when stale ends.
 */
type TagVersions = readonly [expired: number, stale?: number, staleUntil?: number];

export interface Shard {
  /** Random, so that entries rendered against a lost shard are not valid under its replacement. */
  readonly id: number;
  /** Incremented each time invalidations are written. */
  readonly version: number;
  /** Invalidations up to this version have been trimmed from `tags`. */
  readonly forgotten: number;
  /** By the hash of the tag. */
  readonly tags: Readonly<Record<number, TagVersions>>;
}

/** Each shard as it was seen before a render began; `null` for one that could not be read. */
export type ShardVersions = readonly (readonly [id: number, version: number] | null)[];

export type Freshness = 'fresh' | 'stale' | 'expired';

export interface Invalidation {
  readonly hash: number;
  /** Until when the tag's entries may be served while they are rendered again. */
  readonly staleUntil: number;
}

/** Tags that collide are invalidated together, which costs only a miss. */
export const hashTag = (tag: string): number => fnv1a(tag) >>> 0;

/** Mixes in the high bits, since FNV's low bits depend only on each character's low bits. */
export const shardOf = (hash: number): number => ((hash >>> 16) ^ (hash & 0xffff)) % SHARD_COUNT;

export function newShard(): Shard {
  return { id: Math.floor(Math.random() * 2 ** 40), version: 0, forgotten: 0, tags: {} };
}

export function freshnessOf(hash: number, seen: ShardVersions, shard?: Shard): Freshness {
  const [id, version = 0] = seen[shardOf(hash)] ?? [];
  if (!shard || shard.id !== id || version < shard.forgotten) return 'expired';
  const versions = shard.tags[hash];
  if (!versions) return 'fresh';
  const [expired, stale = 0, staleUntil = 0] = versions;
  if (version < expired) return 'expired';
  if (version >= stale) return 'fresh';
  return Date.now() < staleUntil ? 'stale' : 'expired';
}

export function withInvalidations(shard: Shard, invalidations: readonly Invalidation[]): Shard {
  const version = shard.version + 1;
  const tags = { ...shard.tags };
  for (const { hash, staleUntil } of invalidations)
    tags[hash] = invalidated(tags[hash] ?? [0], version, staleUntil);
  return trimmed({ ...shard, version, tags });
}

/** Merges in an invalidation. A later, more lenient one never extends an earlier stale window. */
function invalidated(before: TagVersions, version: number, until: number): TagVersions {
  const [expired, stale, earlierUntil = 0] = before;
  const time = Date.now();
  if (until <= time) return [version];
  if (earlierUntil <= time) return [stale ?? expired, version, until];
  return [expired, version, Math.min(until, earlierUntil)];
}

/** Drops a full shard's oldest invalidations, which expires all that was rendered before. */
function trimmed(shard: Shard): Shard {
  const tags = Object.entries(shard.tags);
  if (tags.length <= TAGS_PER_SHARD) return shard;
  const lastOf = ([, [expired, stale]]: [string, TagVersions]) => stale ?? expired;
  const forgotten = tags.map(lastOf).sort((a, b) => b - a)[TAGS_PER_SHARD]!;
  const kept = Object.fromEntries(tags.filter((tag) => lastOf(tag) > forgotten));
  return { ...shard, forgotten, tags: kept };
}
