import type { Loose, SourceFn, Spec } from '../entries/entry';
import { parseDependencies, parseTags } from '../entries/lists';
import { parseTiming, type TimingOptions } from '../entries/timing';
import { isObject, RunCacheError } from '../errors';
import { MAX_KEY_LENGTH, parseKey } from '../patterns/selector';
import { parseDuration, type Duration } from '../time/duration';
import { parseBoolean, parseFunction, parseObject } from '../arguments';
import type { Core } from './core';

/** What any write may say about its entry. */
export interface EntryOptions extends TimingOptions {
  /** How long the value stays fresh, from when it arrives. */
  ttl?: Duration;
  /** Refreshes the entry at each expiry, serving the old value meanwhile. Needs a TTL and a source. */
  autoRefetch?: boolean;
  /** Trimmed, and compared without case. An overwrite that omits them keeps them. */
  tags?: readonly string[];
  /** The keys that this value was made from. An overwrite that omits them keeps them. */
  dependencies?: readonly string[];
  /** The application's own; events and middleware see it. */
  metadata?: Loose;
}

/** The options of `set`. */
export interface SetOptions<T = Loose> extends EntryOptions {
  /** Always literal. */
  key: string;
  /** Anything but `undefined`. With a `sourceFn`, it is the first value. */
  value?: T;
  /** Called at the first `get`, and by `refetch`. */
  sourceFn?: SourceFn<T>;
  /** Calls the source now rather than at the first `get`. */
  eager?: boolean;
}

/** The options of `getOrSet`. */
export interface GetOrSetOptions<T = Loose> extends Omit<SetOptions<T>, 'value'> {
  /** Called on a miss. */
  sourceFn: SourceFn<T>;
}

export function parseSpec(core: Core, options: SetOptions, readThrough: boolean): Spec {
  return plainSpec(core, options, readThrough) ?? checkedSpec(core, options, readThrough);
}

/** The usual call, recognized in few enough steps for the engine to inline. */
function plainSpec(core: Core, options: SetOptions, readThrough: boolean): Spec | undefined {
  if (!isObject(options) || core.prefix || core.timing) return undefined;
  const { key, ttl = core.settings.defaultTTL ?? Infinity, sourceFn: source } = options;
  const isPlain =
    typeof key === 'string' &&
    key.length > 0 &&
    key.length <= MAX_KEY_LENGTH &&
    typeof ttl === 'number' &&
    ttl > 0 &&
    (readThrough
      ? typeof source === 'function'
      : source === undefined && options.value !== undefined) &&
    options.autoRefetch === undefined &&
    options.eager === undefined &&
    options.tags === undefined &&
    options.dependencies === undefined &&
    options.metadata === undefined &&
    (options.staleWhileRevalidate ??
      options.staleIfError ??
      options.timeout ??
      options.softTimeout ??
      options.jitter ??
      options.keepExpired ??
      options.waitUntil) === undefined;
  return isPlain ? { key, ttl, source, readThrough } : undefined;
}

function checkedSpec(core: Core, options: SetOptions, readThrough: boolean): Spec {
  const key = parseKey('key', parseObject('options', options).key);
  if (!key) refuse('Empty key');
  try {
    return buildSpec(key, core, options, readThrough);
  } catch (error) {
    throw error instanceof RunCacheError ? Object.assign(error, { key }) : error;
  }
}

function buildSpec(key: string, core: Core, options: SetOptions, readThrough: boolean): Spec {
  const { sourceFn: source, autoRefetch, eager, tags, dependencies } = options;
  if (source !== undefined || readThrough) parseFunction('sourceFn', source);
  else if (options.value === undefined) refuse("`value` can't be empty without a `sourceFn`");

  const ttl =
    options.ttl === undefined ? core.settings.defaultTTL : parseDuration('ttl', options.ttl);
  if (eager !== undefined) parseBoolean('eager', eager);
  if (autoRefetch !== undefined && parseBoolean('autoRefetch', autoRefetch)) {
    if (ttl === undefined) refuse('`autoRefetch` is not allowed without a `ttl`');
    if (!source) refuse('`autoRefetch` is not allowed without a `sourceFn`');
  }

  const { prefix } = core;
  return {
    key: prefix + key,
    ttl: ttl ?? Infinity,
    source,
    autoRefetch,
    readThrough,
    tags: parseTags(tags, prefix),
    dependencies: parseDependencies(prefix + key, dependencies, prefix),
    metadata: options.metadata,
    timing: parseTiming(options, core.timing),
    prefix,
  };
}

function refuse(message: string): never {
  throw new RunCacheError('INVALID_ARGUMENT', message);
}
