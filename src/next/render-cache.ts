import type { CacheView } from '../cache/cache';
import { createCache } from '../cache/create-cache';
import { scopeOf } from '../cache/internals';
import { invalid } from '../errors';
import { runInContext } from '../platform/async-context';
import { keyFor } from './keys';
import { RenderHistory } from './render-history';
import { TagLog } from './tag-log';
import { hashTag, type ShardVersions } from './tag-shard';

/** The longest TTL, in seconds. Next.js never deletes, so this frees the entries of old builds. */
const LONGEST_LIFE = 30 * 24 * 3600;
/** In seconds. Stands for `Infinity`, which JSON lacks. */
const LONGEST_STALENESS = 2 ** 32;
const BUILD_CACHE_BYTES = 256 * 1024 * 1024;

/** An entry as the cache holds it. */
export interface Rendered<T> {
  readonly content: T;
  readonly tagHashes: readonly number[];
  readonly shardVersions: ShardVersions;
}

export interface Found<T> {
  readonly rendered: Rendered<T>;
  /** A tag was revalidated with a cache profile, so serve this entry but render it again. */
  readonly hasStaleTag: boolean;
}

export interface Render<T> {
  readonly content: T;
  readonly tags: readonly string[];
  /** When the render started, by this process's Next.js clock. */
  readonly startedAt: number;
  /** How many seconds the result may be served for. */
  readonly expire: number | undefined;
  /** Set if the content is that of an existing entry, not a new render. */
  readonly copyOf?: Rendered<T>;
}

/** The cache behind both handlers. Every read checks the entry against its tags' invalidations. */
export class RenderCache {
  readonly #log: TagLog;
  readonly #history = new RenderHistory();
  readonly #report = (error: unknown): undefined =>
    void scopeOf(this.cache)?.core.bus.reportError(error);

  constructor(private readonly cache: CacheView<unknown>) {
    this.#log = new TagLog(cache, this.#report);
  }

  /** Also checks `tags`, besides the entry's own. `isOld` says if Next.js will render it again. */
  find<T>(group: string, key: string, tags: readonly string[], isOld: (content: T) => boolean) {
    return this.#apart(async (): Promise<Found<T> | undefined> => {
      const rendered = (await this.cache.get<unknown>(await keyFor(group, key))) as
        Rendered<T> | undefined;
      if (!rendered) {
        await this.prepareToRender();
        return undefined;
      }
      const hashes = rendered.tagHashes.concat(tags.map(hashTag));
      const state = await this.#log.check(hashes, rendered.shardVersions);
      if (state !== 'fresh' || this.#history.isBlank || isOld(rendered.content))
        await this.prepareToRender();
      return state === 'expired' ? undefined : { rendered, hasStaleTag: state === 'stale' };
    });
  }

  /** Records the current tag versions, so that earlier invalidations do not affect new renders. */
  prepareToRender(): Promise<void> {
    return this.#apart(async () => this.#history.noteVersions(await this.#log.currentVersions()));
  }

  save<T>(group: string, key: string, render: Render<T>): Promise<void> {
    return this.#apart(async () => {
      const { content, tags, startedAt, expire = Infinity, copyOf } = render;
      const tagHashes = [...new Set(tags.map(hashTag))];
      const shardVersions = copyOf?.shardVersions ?? this.#history.versionsAt(startedAt);
      // Skip an already expired render. Reads would reject it, but it could replace a newer entry.
      if ((await this.#log.check(tagHashes, shardVersions)) === 'expired') return;
      if (this.#history.mayHaveJoinedOvertaken(tagHashes, startedAt)) return;
      const value: Rendered<T> = { content, tagHashes, shardVersions };
      const ttl = Math.max(Math.min(expire, LONGEST_LIFE) * 1000, 1);
      await this.cache.set({ key: await keyFor(group, key), value, ttl });
    });
  }

  /**
   * Call when a `'use cache'` render ends. If one of its tags was invalidated meanwhile, renders
   * that may have joined it will not be stored.
   */
  endSharedRender(tags: readonly string[], startedAt: number): Promise<unknown> {
    const seen = this.#history.versionsAt(startedAt);
    const checkOne = async (hash: number) => {
      if ((await this.#log.check([hash], seen)) !== 'fresh') this.#history.noteOvertaken(hash);
    };
    return this.#apart(() => Promise.all(tags.map(hashTag).map(checkOne)));
  }

  /** With `durations`, entries may be served stale for `expire` seconds (no limit if omitted). */
  invalidate(tags: readonly string[], durations?: { expire?: number }): Promise<void> {
    const seconds = durations ? Math.min(durations.expire ?? Infinity, LONGEST_STALENESS) : 0;
    return this.#apart(() => {
      const staleUntil = seconds > 0 ? Date.now() + seconds * 1000 : 0;
      return this.#log.append(tags.map((tag) => ({ hash: hashTag(tag), staleUntil })));
    });
  }

  /**
   * Runs outside the request's async context, in which `Date.now()` would abort a prerender.
   * A failure goes to `ERROR`, so that the page still renders.
   */
  #apart<R>(task: () => Promise<R>): Promise<R | undefined> {
    return runInContext(() => task().catch(this.#report));
  }
}

const renderCaches = /* @__PURE__ */ new WeakMap<object, RenderCache>();

/** The `RenderCache` shared by a cache's handlers. A build uses memory, so it needs no store. */
export function renderCacheFor(cache: CacheView<unknown>): RenderCache {
  if (typeof cache?.update !== 'function') throw invalid('cache', 'a cache or a namespace', cache);
  let renders = renderCaches.get(cache);
  if (!renders) {
    const isBuild = process.env.NEXT_PHASE === 'phase-production-build';
    renders = new RenderCache(isBuild ? createCache({ maxBytes: BUILD_CACHE_BYTES }) : cache);
    renderCaches.set(cache, renders);
  }
  return renders;
}
