import type { CacheView } from '../cache/cache';
import type { Loose } from '../util/loose';
import { renderCacheFor } from './render-cache';
import { now } from './render-history';
import type { UseCacheEntry, UseCacheHandler } from './types';

/** One group serves all builds, since Next's keys already include the build id. */
const GROUP = 'use';
/** Limits how many reads' soft tags are remembered, since not every read leads to a write. */
const MAX_READS = 1000;

type Content = Omit<UseCacheEntry, 'value'> & { value: Uint8Array };

/**
 * Creates a handler for the `cacheHandlers` option of Next.js, which caches the results of
 * `'use cache'` functions.
 */
export function createUseCacheHandler(cache: CacheView<Loose>): UseCacheHandler {
  const renders = renderCacheFor(cache);
  const pendingSets = new Map<string, Promise<unknown>>();
  /** By key: the soft tags of the read that is about to cause a render. */
  const softTagsOf = new Map<string, string[]>();

  async function save(key: string, pendingEntry: Promise<UseCacheEntry>) {
    const softTags = softTagsOf.get(key) ?? [];
    softTagsOf.delete(key);
    const content = await contentOf(pendingEntry);
    if (!content) return;
    const { tags, timestamp: startedAt, expire } = content;
    await Promise.all([
      renders.endSharedRender([...tags, ...softTags], startedAt),
      // Next.js never serves an entry whose `expire` is 0.
      expire > 0 && renders.save(GROUP, key, { content, tags, startedAt, expire }),
    ]);
  }

  return {
    async get(key, softTags) {
      await pendingSets.get(key);
      const found = await renders.find(GROUP, key, softTags, isOld);
      const content = found?.rendered.content;
      if (!content || found.hasStaleTag || isOld(content)) {
        softTagsOf.set(key, softTags);
        if (softTagsOf.size > MAX_READS) softTagsOf.delete(softTagsOf.keys().next().value!);
      }
      if (!content) return undefined;
      const revalidate = found.hasStaleTag ? -1 : content.revalidate;
      return { ...content, revalidate, value: streamOf(content.value) };
    },

    set(key, pendingEntry) {
      const saved: Promise<void> = save(key, pendingEntry).finally(() => {
        if (pendingSets.get(key) === saved) pendingSets.delete(key);
      });
      pendingSets.set(key, saved);
      return saved;
    },

    refreshTags: async () => {},
    getExpiration: async () => Infinity,
    updateTags: (tags, durations) => renders.invalidate(tags, durations),
  };
}

const isOld = ({ timestamp, revalidate }: Content) => timestamp + revalidate * 1000 < now();

/** Returns `undefined` if the render failed, even partly. Next.js reports the failure itself. */
async function contentOf(pendingEntry: Promise<UseCacheEntry>): Promise<Content | undefined> {
  try {
    const { value, tags, stale, timestamp, expire, revalidate } = await pendingEntry;
    const bytes = new Uint8Array(await new Response(value).arrayBuffer());
    return { value: bytes, tags, stale, timestamp, expire, revalidate };
  } catch {
    return undefined;
  }
}

function streamOf(bytes: Uint8Array): ReadableStream<Uint8Array> {
  return new ReadableStream({
    start(controller) {
      controller.enqueue(bytes);
      controller.close();
    },
  });
}
