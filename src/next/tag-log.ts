import type { CacheView } from '../cache/cache';
import { ignore } from '../util/promises';
import { PREFIX } from './keys';
import {
  freshnessOf,
  newShard,
  SHARD_COUNT,
  shardOf,
  withInvalidations,
  type Freshness,
  type Invalidation,
  type Shard,
  type ShardVersions,
} from './tag-shard';

const KEYS = /* @__PURE__ */ Array.from({ length: SHARD_COUNT }, (_, at) => `${PREFIX}tags:${at}`);

/** A log of every process's tag invalidations, kept in the cache itself. */
export class TagLog {
  /** Next.js calls each handler in turn, so one tick's invalidations are written together. */
  #unsent: Invalidation[] | undefined;
  /** Next.js may respond before an invalidation is written, so reads wait for it. */
  #writing: Promise<unknown> | undefined;

  constructor(
    private readonly cache: CacheView<unknown>,
    private readonly report: (error: unknown) => void,
  ) {}

  /** The freshness of an entry with these tag hashes, rendered at the versions `seen`. */
  async check(hashes: readonly number[], seen: ShardVersions): Promise<Freshness> {
    if (this.#writing) await this.#writing;
    const shards = await Promise.all(hashes.map((hash) => this.#read(KEYS[shardOf(hash)]!)));
    const states = hashes.map((hash, at) => freshnessOf(hash, seen, shards[at]));
    if (states.includes('expired')) return 'expired';
    return states.includes('stale') ? 'stale' : 'fresh';
  }

  /** Reads every shard, since a render's tags are not known before it ends. */
  async currentVersions(): Promise<ShardVersions> {
    if (this.#writing) await this.#writing;
    return Promise.all(
      KEYS.map(async (key) => {
        const shard = (await this.#read(key)) ?? (await this.#create(key));
        return shard ? ([shard.id, shard.version] as const) : null;
      }),
    );
  }

  /** Never rejects. */
  async append(invalidations: readonly Invalidation[]): Promise<void> {
    if (!this.#unsent) {
      const sent = Promise.resolve().then(() => this.#sendAll());
      const writing: Promise<unknown> = Promise.all([this.#writing, sent]).then(() => {
        if (this.#writing === writing) this.#writing = undefined;
      });
      this.#writing = writing;
    }
    this.#unsent = (this.#unsent ?? []).concat(invalidations);
    await this.#writing;
  }

  #read(key: string): Promise<Shard | undefined> {
    return this.cache.get<unknown>(key) as Promise<Shard | undefined>;
  }

  /** Creates a missing shard. Ignores a store failure, which the preceding read has reported. */
  #create(key: string): Promise<Shard | undefined | void> {
    const change = (shard?: Shard) => (shard ? undefined : newShard());
    return this.cache.update<Shard>(key, change).catch(ignore);
  }

  #sendAll(): Promise<unknown> {
    const unsent = this.#unsent!;
    this.#unsent = undefined;
    return Promise.all(
      KEYS.map((key, at) => {
        const own = unsent.filter(({ hash }) => shardOf(hash) === at);
        return own.length > 0 && this.#send(key, own);
      }),
    );
  }

  async #send(key: string, invalidations: readonly Invalidation[]): Promise<void> {
    try {
      await this.cache.update<Shard>(key, (shard = newShard()) =>
        withInvalidations(shard, invalidations),
      );
    } catch (error) {
      this.report(error);
      // Fall back to deleting the shard, which expires all its tags. The cache retries a delete
      // until it reaches the store, and hides the key meanwhile.
      await this.cache.delete(key).catch(ignore);
    }
  }
}
