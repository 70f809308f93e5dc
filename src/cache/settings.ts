import type { Serializer } from '../encoding/serializer';
import { parseSize } from '../entries/size';
import { TIMING_PARSERS, type TimingOptions } from '../entries/timing';
import { invalid, isObject, RunCacheError } from '../errors';
import type { Logger } from '../events/log';
import { policyNames, type EvictionPolicy } from '../eviction/policies';
import type { StorageAdapter } from '../snapshots/adapter';
import { parseInterval } from '../snapshots/auto-save';
import {
  parseBoolean,
  parseFunction,
  parseMethods,
  parseObject,
  refuseUnknown,
} from '../util/arguments';
import type { Loose } from '../util/loose';
import { parseDuration, type Duration } from '../util/time';
import type { CacheStore } from './features';

/** The settings for `configure` and `createCache`. Pass `undefined` to restore a default. */
export interface CacheConfig extends TimingOptions {
  /** The maximum number of entries. It needs an `evictionPolicy`. Default: no limit. */
  maxEntries?: number | undefined;
  /**
   * The maximum total size: bytes, or text such as `'100MB'`. It needs an `evictionPolicy`.
   * Default: no limit.
   */
  maxBytes?: number | string | undefined;
  /** Returns an entry's size in bytes, given its value as stored. Default: a built-in estimate. */
  sizeOf?: ((value: Loose, key: string) => number) | undefined;
  /**
   * Which entry to evict at a size limit, in any letter case. Default: `NONE`, or `LRU` when
   * `createCache` is given a limit.
   */
  evictionPolicy?:
    EvictionPolicy | Lowercase<EvictionPolicy> | Capitalize<Lowercase<EvictionPolicy>> | undefined;
  /** The TTL for writes that do not give one. Default: never expire. */
  defaultTTL?: Duration | undefined;
  /** Runs sources at `set` rather than at the first `get`. Default: `false`. */
  eagerSources?: boolean | undefined;
  /** Whether a `*` in a string makes it a pattern. Default: `true`. */
  wildcards?: boolean | undefined;
  /**
   * Guards against keys built from untrusted input: a string is never a pattern and cannot reach
   * into a namespace. Unknown options are rejected too. Default: `false`.
   */
  strict?: boolean | undefined;
  /**
   * Whether read-through calls keep their source with the entry, for `refetch`. Default: `true`.
   */
  keepSource?: boolean | undefined;
  /** The maximum number of concurrent background refreshes. The rest are queued. Default: 1,000. */
  maxRefreshes?: number | undefined;
  /** Copies values on write and on read, so callers cannot mutate the cache. Default: `false`. */
  clone?: boolean | undefined;
  /** Makes every read a miss, so that sources always run. Default: `false`. */
  disabled?: boolean | undefined;
  /** Logs every read and event, with keys but never values. Default: `false`. */
  debug?: boolean | undefined;
  /**
   * Receives the cache's warnings, errors that no `ERROR` listener handles, and `debug` output. Any
   * object with a `debug`, `warn` or `error` method works. Default: `console`.
   */
  logger?: Logger | undefined;
  /**
   * Where snapshots are kept. By default its snapshot is loaded at once. Replacing or removing the
   * adapter empties the cache. It cannot be combined with `store`. Default: none.
   */
  storageAdapter?: StorageAdapter | undefined;
  /** How long calls wait for a snapshot to load before they proceed without it. Default: 10 s. */
  storageTimeout?: Duration | undefined;
  /**
   * The L2 store, such as Redis. Memory becomes its near cache (L1), and the size limits apply only
   * to memory. Default: none.
   */
  store?: CacheStore | undefined;
  /**
   * How long a near copy is served before the store is read again. Default: until it expires,
   * unless the store has a default of its own (1 s for `KeyvStore`).
   */
  nearTTL?: Duration | undefined;
  /** The timeout for each call to the store. Default: 1 s. */
  storeTimeout?: Duration | undefined;
  /**
   * While the store is unreachable, lets `staleIfError` and `softTimeout` fall back on a near copy,
   * even though it may have been invalidated. Default: `false`.
   */
  staleIfStoreFails?: boolean | undefined;
  /** Buffers plain writes, and sends them to the store at this interval. Default: off. */
  writeBehind?: Duration | undefined;
  /** Encodes non-string values for snapshots and stores. Default: the built-in encoding. */
  serializer?: Serializer | undefined;
  /** Saves snapshots and buffered writes on SIGTERM, SIGINT and normal exit. Default: `true`. */
  handleProcessSignals?: boolean | undefined;
}

/** Under `exactOptionalPropertyTypes`, a setting may be given as `undefined`, but is not read so. */
type Given<T> = { [K in keyof T]: Exclude<T[K], undefined> };

/** The current settings, as `getConfig` returns them. */
export interface Settings extends Given<CacheConfig> {
  maxEntries: number;
  maxBytes: number;
  clone: boolean;
  disabled: boolean;
  evictionPolicy: EvictionPolicy;
  defaultTTL?: number;
  nearTTL?: number;
  storageTimeout?: number;
  storeTimeout?: number;
  writeBehind?: number;
  eagerSources: boolean;
  wildcards: boolean;
  debug: boolean;
  handleProcessSignals: boolean;
}

export const DEFAULT_SETTINGS: Settings = {
  maxEntries: Infinity,
  maxBytes: Infinity,
  clone: false,
  disabled: false,
  evictionPolicy: 'NONE',
  eagerSources: false,
  wildcards: true,
  debug: false,
  handleProcessSignals: true,
};

export const countFrom = (least: number) => (name: string, input: unknown) => {
  if (input === Infinity || (Number.isInteger(input) && (input as number) >= least))
    return input as number;
  throw invalid(name, `a whole number, ${least} or more`, input);
};

const PARSERS: { [K in keyof Required<Settings>]: (name: string, input: unknown) => Settings[K] } =
  {
    maxEntries: countFrom(0),
    maxRefreshes: countFrom(1),
    strict: parseBoolean,
    keepSource: parseBoolean,
    storageTimeout: parseDuration,
    evictionPolicy(name, input) {
      const names = policyNames();
      const policy = typeof input === 'string' && names.find((one) => one === input.toUpperCase());
      if (policy) return policy;
      throw invalid(name, `one of ${names.join(', ')}`, input);
    },
    ...TIMING_PARSERS,
    maxBytes: parseSize,
    sizeOf: parseFunction as (name: string, input: unknown) => Settings['sizeOf'],
    clone: parseBoolean,
    disabled: parseBoolean,
    defaultTTL: parseDuration,
    nearTTL: parseDuration,
    storeTimeout: parseDuration,
    writeBehind: parseDuration,
    store: (name, input) => parseMethods<CacheStore>(name, input, 'attachTo'),
    staleIfStoreFails: parseBoolean,
    eagerSources: parseBoolean,
    wildcards: parseBoolean,
    debug: parseBoolean,
    handleProcessSignals: parseBoolean,
    storageAdapter(name, input) {
      const adapter = parseMethods<StorageAdapter>(name, input, 'save', 'load');
      parseInterval('autoSaveInterval', adapter.autoSaveInterval ?? 0);
      return adapter;
    },
    serializer: (name, input) => parseMethods<Serializer>(name, input, 'stringify', 'parse'),
    logger(name, input) {
      const logger = isObject(input) || typeof input === 'function' ? input : {};
      if (['debug', 'warn', 'error'].some((level) => level in logger)) return logger;
      throw invalid(name, 'an object with debug, warn or error methods', input);
    },
  };

/** Returns new settings, or throws and leaves the current ones as they are. */
export function mergeSettings(current: Settings, config: unknown): Settings {
  const merged = { ...current } as Record<keyof Settings, unknown>;
  try {
    refuseUnknown('config', parseObject('config', config), Object.keys(PARSERS));
    for (const [text, input] of Object.entries(config as object)) {
      const name = text as keyof Settings;
      merged[name] = input === undefined ? DEFAULT_SETTINGS[name] : PARSERS[name](name, input);
    }
    if (merged.store && merged.storageAdapter)
      throw invalid('storageAdapter', 'left out with a `store`', merged.storageAdapter);
  } catch (error) {
    throw error instanceof RunCacheError
      ? new RunCacheError('INVALID_CONFIG', error.message)
      : error;
  }
  return merged as Settings;
}

export function hasLimit({ maxEntries, maxBytes }: Settings): boolean {
  return maxEntries < Infinity || maxBytes < Infinity;
}
