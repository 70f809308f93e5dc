import { runInContext } from '../async-context';
import type { CacheView } from '../cache/cache';
import { coreOf } from '../cache/internals';
import { keyFor } from './keys';
import { RenderHistory } from './render-history';
import { TagLog } from './tag-log';
import { hashTag, type ShardVersions } from './tag-shard';

/** In seconds. Next.js removes nothing, so this is what frees the entries of old builds. */
const LONGEST_LIFE = 30 * 24 * 3600;
/** In seconds. Stands for `Infinity`, which JSON lacks. */
const LONGEST_STALENESS = 2 ** 32;

/** An entry as the cache holds it. */
export interface Rendered<T> {
  readonly content: T;
  readonly tagHashes: readonly number[];
  readonly shardVersions: ShardVersions;
}

export interface Found<T> {
  readonly rendered: Rendered<T>;
  /** A tag was revalidated with a profile: serve this, and render again. */
  readonly hasStaleTag: boolean;
}

export interface Render<T> {
  readonly content: T;
  readonly tags: readonly string[];
  /** By the clock of Next.js, in this process. */
  readonly startedAt: number;
  /** The seconds for which it is of use. */
  readonly expire: number | undefined;
  /** The entry whose content this is, if it was not rendered anew. */
  readonly copyOf?: Rendered<T>;
}

/** What both handlers share: entries that are checked against their tags at each read. */
export class RenderCache {
  readonly #cache: CacheView<unknown>;
  readonly #log: TagLog;
  readonly #history = new RenderHistory();
  readonly #report = (error: unknown): undefined =>
    void coreOf(this.#cache)?.bus.reportError(error);

  constructor(cache: CacheView<unknown>) {
    this.#cache = cache;
    this.#log = new TagLog(cache, this.#report);
  }

  /** `tags` are checked beside the entry's own. `isOld` says if Next.js will render it again. */
  find<T>(group: string, key: string, tags: readonly string[], isOld: (content: T) => boolean) {
    return this.#apart(async (): Promise<Found<T> | undefined> => {
      const rendered = (await this.#cache.get<unknown>(await keyFor(group, key))) as
        Rendered<T> | undefined;
      const hashes = rendered?.tagHashes.concat(tags.map(hashTag)) ?? [];
      const state = rendered ? await this.#log.check(hashes, rendered.shardVersions) : 'expired';
      if (state !== 'fresh' || this.#history.isBlank || isOld(rendered!.content))
        await this.prepareToRender();
      if (state === 'expired') return undefined;
      return { rendered: rendered!, hasStaleTag: state === 'stale' };
    });
  }

  /** Lets the renders that begin from now on count as later than every invalidation so far. */
  prepareToRender(): Promise<void> {
    return this.#apart(async () => this.#history.noteVersions(await this.#log.currentVersions()));
  }

  save<T>(group: string, key: string, render: Render<T>): Promise<void> {
    return this.#apart(async () => {
      const { content, tags, startedAt, expire = Infinity, copyOf } = render;
      const tagHashes = [...new Set(tags.map(hashTag))];
      const shardVersions = copyOf?.shardVersions ?? this.#history.versionsAt(startedAt);
      // Reads would refuse it too, but it must not replace a newer entry.
      if ((await this.#log.check(tagHashes, shardVersions)) === 'expired') return;
      if (this.#history.mayHaveJoinedOvertaken(tagHashes, startedAt)) return;
      const value: Rendered<T> = { content, tagHashes, shardVersions };
      const ttl = Math.max(Math.min(expire, LONGEST_LIFE) * 1000, 1);
      await this.#cache.set({ key: await keyFor(group, key), value, ttl });
    });
  }

  /** Keeps out the renders that may have joined this one, if any of its tags has been invalidated. */
  endSharedRender(tags: readonly string[], startedAt: number): Promise<unknown> {
    const seen = this.#history.versionsAt(startedAt);
    const checkOne = async (hash: number) => {
      if ((await this.#log.check([hash], seen)) !== 'fresh') this.#history.noteOvertaken(hash);
    };
    return this.#apart(() => Promise.all(tags.map(hashTag).map(checkOne)));
  }

  /** With `durations`, the entries may be served stale for `expire` seconds, or else for ever. */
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
