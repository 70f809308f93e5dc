import {
  parseBoolean,
  parseFunction,
  parseMethods,
  parseObject,
  refuseUnknown,
} from '../arguments';
import type { Serializer } from '../encoding/serializer';
import type { Loose } from '../loose';
import { parseSize } from '../entries/size';
import { TIMING_PARSERS, type TimingOptions } from '../entries/timing';
import { invalid, isObject, RunCacheError } from '../errors';
import type { Logger } from '../events/log';
import { policyNames, type EvictionPolicy } from '../eviction/policies';
import type { StorageAdapter } from '../snapshots/adapter';
import { parseInterval } from '../snapshots/auto-save';
import type { CacheStore } from './attachment';
import { parseDuration, type Duration } from '../time/duration';

/** What `configure` and `createCache` take. A setting given as `undefined` returns to its default. */
export interface CacheConfig extends TimingOptions {
  /** The most entries to hold. It needs an `evictionPolicy`. Default: no limit. */
  maxEntries?: number;
  /** The most bytes to hold, such as `'100MB'`. It needs an `evictionPolicy`. Default: no limit. */
  maxBytes?: number | string;
  /** The bytes that an entry counts for, from its value as stored. Default: an estimate. */
  sizeOf?: (value: Loose, key: string) => number;
  /** Accepted in any letter case. Default: `NONE`, or `LRU` for `createCache` with a limit. */
  evictionPolicy?:
    EvictionPolicy | Lowercase<EvictionPolicy> | Capitalize<Lowercase<EvictionPolicy>>;
  /** The TTL of a write that gives none. Default: never expire. */
  defaultTTL?: Duration;
  /** Runs sources at `set` rather than at the first `get`. Default: `false`. */
  eagerSources?: boolean;
  /** Whether a `*` in a string makes it a pattern. Default: `true`. */
  wildcards?: boolean;
  /**
   * For keys that hold outside input: text is never a pattern and cannot reach into a namespace,
   * and an unknown option is refused. Default: `false`.
   */
  strict?: boolean;
  /** With `false`, the entries of read-through calls keep no source. Default: `true`. */
  keepSource?: boolean;
  /** The most background refreshes that run at once. The rest wait in order. Default: 1,000. */
  maxRefreshes?: number;
  /** Copies values on their way in and out, so that no caller can change one. Default: `false`. */
  clone?: boolean;
  /** Makes every read a miss, so that sources always run. Default: `false`. */
  disabled?: boolean;
  /** Logs every read and event, with keys but never values. Default: `false`. */
  debug?: boolean;
  /** Default: `console`. */
  logger?: Logger;
  /** Where snapshots go. It is loaded at once; to replace or remove one empties the cache. */
  storageAdapter?: StorageAdapter;
  /** The longest that calls wait for a snapshot to load. Default: 10 s. */
  storageTimeout?: Duration;
  /** Holds the entries behind memory, whose limits then bound only the near copies. */
  store?: CacheStore;
  /** The longest that a near copy of a stored entry is served. Default: until its deadline. */
  nearTTL?: Duration;
  /** The longest that one call to the store may take. Default: 1 s. */
  storeTimeout?: Duration;
  /**
   * While the store is out of reach, lets a near copy serve `staleIfError` and `softTimeout`, though
   * it may have been invalidated since. Default: `false`.
   */
  staleIfStoreFails?: boolean;
  /** Buffers plain writes, and sends them to the store at this interval. Default: off. */
  writeBehind?: Duration;
  /** Replaces the encoding of stored values that are not strings. */
  serializer?: Serializer;
  /** Saves on SIGTERM, SIGINT and a natural exit, while storage is attached. Default: `true`. */
  handleProcessSignals?: boolean;
}

/** The settings in force, as `getConfig` returns them. */
export interface Settings extends CacheConfig {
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
      if (isObject(input) && ['debug', 'warn', 'error'].some((level) => level in input))
        return input;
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
