// What Next.js asks of its handlers. The package does not depend on it, so test/hosts checks the fit.
import type { Loose } from '../loose';

/** In seconds. */
export interface CacheControl {
  /** When the entry goes stale. */
  revalidate: number | false;
  /** When it may no longer be served. */
  expire: number | undefined;
}

/** What Next.js gives to the constructor of a `cacheHandler`. */
export interface CacheHandlerContext {
  /** Used to read the build's files. */
  fs?: { readFileSync(path: string, encoding: 'utf8'): string };
  /** The build's `server` folder. */
  serverDistDir?: string;
  /** They show whether a render is for `res.revalidate`. */
  _requestHeaders?: Record<string, string | string[] | undefined>;
}

/** What Next.js says about a read. */
export interface ReadContext {
  /** `FETCH`, `IMAGE`, or a kind of route. */
  kind: string;
  /** The seconds for which this `fetch` takes data as fresh. */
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

/** Keeps pages, route handlers' responses, `fetch` data and images. */
export interface CacheHandler {
  /** Resolves `null` if the entry is missing or a tag has expired it. */
  get(key: string, context: ReadContext): Promise<CachedValue | null>;
  /** Stores an entry, unless a tag has expired since its render began. */
  set(key: string, value: Loose, context: WriteContext): Promise<void>;
  /** Expires tags, or with `durations` marks them as stale. */
  revalidateTag(tags: string | string[], durations?: { expire?: number }): Promise<void>;
  /** Does nothing. */
  resetRequestCache(): void;
}

/** The default export of the module that `cacheHandler` names. */
export type CacheHandlerClass = new (context: CacheHandlerContext) => CacheHandler;

/** The result of a `'use cache'` function. `timestamp` is in milliseconds, and the rest in seconds. */
export interface UseCacheEntry {
  /** Can be read once. */
  value: ReadableStream<Uint8Array>;
  /** Those from `cacheTag`. */
  tags: string[];
  /** How long a browser may keep it. */
  stale: number;
  /** When the function began. */
  timestamp: number;
  /** When it may no longer be served. */
  expire: number;
  /** When it goes stale. */
  revalidate: number;
}

/** The default export of a module that `cacheHandlers` names. */
export interface UseCacheHandler {
  /** Waits for this process's pending `set` of the key, and gives a new stream each time. */
  get(key: string, softTags: string[]): Promise<UseCacheEntry | undefined>;
  /** Stores an entry once its stream has ended, unless that failed. */
  set(key: string, pendingEntry: Promise<UseCacheEntry>): Promise<void>;
  /** Does nothing: the cache keeps itself up to date. */
  refreshTags(): Promise<void>;
  /** Resolves `Infinity`, which tells Next.js that `get` checks the soft tags. */
  getExpiration(tags: string[]): Promise<number>;
  /** Expires tags, or with `durations` marks them as stale. */
  updateTags(tags: string[], durations?: { expire?: number }): Promise<void>;
}
