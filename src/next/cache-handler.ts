import type { CacheView } from '../cache/cache';
import type { Loose } from '../util/loose';
import { BuildOutput } from './build-output';
import { renderCacheFor, type Rendered } from './render-cache';
import { now } from './render-history';
import type {
  CachedValue,
  CacheHandler,
  CacheHandlerClass,
  CacheHandlerContext,
  ReadContext,
  WriteContext,
} from './types';

const TAGS_HEADER = 'x-next-cache-tags';
const ON_DEMAND_HEADER = 'x-prerender-revalidate';

/** The fields that we read from Next's cached values. */
type Value = { revalidate?: number; headers?: Record<string, unknown> } | null;

/**
 * Creates the class for the `cacheHandler` option of Next.js, which caches pages, route handlers'
 * responses, `fetch` data and images.
 */
export function createCacheHandler(cache: CacheView<Loose>): CacheHandlerClass {
  const renders = renderCacheFor(cache);
  let build: BuildOutput | undefined;

  // Next.js creates one instance per request, and a single one for all images.
  return class RunCacheHandler implements CacheHandler {
    readonly #context: CacheHandlerContext;
    readonly #createdAt = now();
    /** The first read of each key. No render of that key can have started earlier. */
    readonly #reads = new Map<string, { at: number; served?: Rendered<CachedValue> }>();

    constructor(context: CacheHandlerContext) {
      this.#context = context;
    }

    async get(key: string, context: ReadContext): Promise<CachedValue | null> {
      const { kind, tags = [], softTags = [] } = context;
      const found = await renders.find<CachedValue>(
        this.#groupOf(kind),
        key,
        [...tags, ...softTags],
        (content) => content.lastModified + freshSpan(content, context) < now(),
      );
      if (kind !== 'IMAGE' && !this.#reads.has(key))
        this.#reads.set(key, { at: now(), served: found?.rendered });
      if (!found) return (kind === 'APP_PAGE' && this.#build().emptyShell(key)) || null;
      const { content } = found.rendered;
      return found.hasStaleTag ? asStale(content, context) : content;
    }

    async set(key: string, value: Value, context: WriteContext): Promise<void> {
      const { fetchCache, cacheControl } = context;
      const kind = fetchCache ? 'FETCH' : context.kind;
      const { at, served } = this.#reads.get(key) ?? {};
      const tags = [...(context.tags ?? []), ...tagsInHeader(value)];
      let startedAt = at ?? this.#createdAt;
      // When a render fails, Next.js writes back the value that it was given.
      const copyOf = value && value === served?.content.value ? served : undefined;

      // A page without tags is from the Pages Router. Tag it with its key, for `res.revalidate`.
      if (isPage(kind) && tags.length === 0) {
        tags.push(key);
        if (this.#context._requestHeaders?.[ON_DEMAND_HEADER] && !copyOf) {
          await renders.invalidate(tags);
          await renders.prepareToRender();
          startedAt = now();
        }
      }
      const content: CachedValue = { value, lastModified: now() };
      if (cacheControl) content.cacheControl = cacheControl;
      const render = { content, tags, startedAt, expire: cacheControl?.expire, copyOf };
      await renders.save(this.#groupOf(kind), key, render);
    }

    revalidateTag(tags: string | string[], durations?: { expire?: number }): Promise<void> {
      return renders.invalidate([tags].flat(), durations);
    }

    resetRequestCache(): void {}

    #build(): BuildOutput {
      return (build ??= new BuildOutput(this.#context));
    }

    /**
     * Pages are kept per build, since they refer to its scripts. Data and images outlive a build,
     * as in Next's own cache.
     */
    #groupOf(kind: string | undefined): string {
      if (isPage(kind)) return `page:${this.#build().id}`;
      return kind === 'FETCH' ? 'fetch' : 'image';
    }
  };
}

const isPage = (kind: string | undefined) => kind !== 'FETCH' && kind !== 'IMAGE';

function tagsInHeader(value: Value): string[] {
  const header = value?.headers?.[TAGS_HEADER];
  return typeof header === 'string' ? header.split(',') : [];
}

/** The milliseconds after which Next.js considers an entry stale. */
function freshSpan({ value, cacheControl }: CachedValue, { revalidate }: ReadContext): number {
  return (
    (revalidate || cacheControl?.revalidate || (value as Value)?.revalidate || Infinity) * 1000
  );
}

/** A handler can only tell Next.js that an entry is stale by making it look old. */
function asStale(content: CachedValue, context: ReadContext): CachedValue {
  const stale = { ...content };
  if (isPage(context.kind))
    stale.cacheControl = { revalidate: 1, expire: content.cacheControl?.expire };
  stale.lastModified = Math.min(content.lastModified, now() - freshSpan(stale, context) - 1);
  return stale;
}
