// The handler interfaces of Next.js. We do not depend on it, so a test checks that they match.
import type { Loose } from '../util/loose';

/** The lifetime of a Next.js entry. */
export interface CacheControl {
  /** Seconds until the entry is stale, or `false` for never. */
  revalidate: number | false;
  /** Seconds until the entry may no longer be served. */
  expire: number | undefined;
}

/** What Next.js gives to the constructor of a `cacheHandler`. */
export interface CacheHandlerContext {
  /** Used to read the build's files. */
  fs?: { readFileSync(path: string, encoding: 'utf8'): string };
  /** The build's `server` folder. */
  serverDistDir?: string;
  /** The request's headers, which show whether a render is for `res.revalidate`. */
  _requestHeaders?: Record<string, string | string[] | undefined>;
}

/** What Next.js says about a read. */
export interface ReadContext {
  /** `FETCH`, `IMAGE`, or a kind of route. */
  kind: string;
  /** How many seconds this `fetch` considers data fresh. */
  revalidate?: number | false;
  /** The tags of this `fetch`. */
  tags?: string[];
  /** The tags of the route that is being rendered. */
  softTags?: string[];
}

/** What Next.js says about a write. */
export interface WriteContext {
  /** `IMAGE`, or a kind of route. */
  kind?: string;
  /** Whether the value is `fetch` data. */
  fetchCache?: boolean;
  /** The tags of a `fetch`. A route's are in its headers. */
  tags?: string[];
  /** The lifetime of a route or an image. */
  cacheControl?: CacheControl;
}

/** What a read gives to Next.js. */
export interface CachedValue {
  /** What Next.js stored. */
  value: Loose;
  /** When it was stored, in milliseconds since 1970. */
  lastModified: number;
  /** The lifetime that it was stored with. */
  cacheControl?: CacheControl;
}

/**
 * A Next.js `cacheHandler`. It caches pages, route handlers' responses, `fetch` data and images.
 */
export interface CacheHandler {
  /** Reads an entry. Resolves to `null` if it is missing or one of its tags has expired it. */
  get(key: string, context: ReadContext): Promise<CachedValue | null>;
  /** Stores an entry, unless a tag has expired since its render began. */
  set(key: string, value: Loose, context: WriteContext): Promise<void>;
  /** Expires tags, or with `durations` marks them as stale. */
  revalidateTag(tags: string | string[], durations?: { expire?: number }): Promise<void>;
  /** Required by Next.js. Does nothing. */
  resetRequestCache(): void;
}

/** The default export of the module that `cacheHandler` names. */
export type CacheHandlerClass = new (context: CacheHandlerContext) => CacheHandler;

/** The cached result of a `'use cache'` function. */
export interface UseCacheEntry {
  /** The serialized result. The stream can be read only once. */
  value: ReadableStream<Uint8Array>;
  /** The tags from `cacheTag`. */
  tags: string[];
  /** How many seconds a browser may keep the result. */
  stale: number;
  /** When the function started, in milliseconds since 1970. */
  timestamp: number;
  /** Seconds after `timestamp` until the result may no longer be served. */
  expire: number;
  /** Seconds after `timestamp` until the result is stale. */
  revalidate: number;
}

/** The default export of a module that `cacheHandlers` names. */
export interface UseCacheHandler {
  /** Reads an entry, with a new stream each time. Waits for any local `set` of the key first. */
  get(key: string, softTags: string[]): Promise<UseCacheEntry | undefined>;
  /** Stores an entry once its stream has ended. Stores nothing if the stream fails. */
  set(key: string, pendingEntry: Promise<UseCacheEntry>): Promise<void>;
  /** Does nothing: the cache keeps itself up to date. */
  refreshTags(): Promise<void>;
  /** Resolves `Infinity`, which tells Next.js that `get` checks the soft tags. */
  getExpiration(tags: string[]): Promise<number>;
  /** Expires tags, or with `durations` marks them as stale. */
  updateTags(tags: string[], durations?: { expire?: number }): Promise<void>;
}
