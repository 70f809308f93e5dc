import { parseBoolean, parseFunction, parseObject, refuseUnknown } from '../arguments';
import { captureContext } from '../async-context';
import type { LoadBatch, SourceFn, Spec } from '../entries/entry';
import { checkDependencies, toDependencies, toTags } from '../entries/lists';
import { checkTiming, parseTiming, TIMING_PARSERS, type TimingOptions } from '../entries/timing';
import { RunCacheError } from '../errors';
import type { Loose } from '../loose';
import { parseKey } from '../patterns/selector';
import { parseDuration, type Duration } from '../time/duration';
import type { Core } from './core';
import { qualify, storedKey } from './scope';
import { checkScopedTags, toValueOptions, type FromValue } from './value-options';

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
  /** With `false`, a read-through call's entry keeps no source, unless it has `autoRefetch`. */
  keepSource?: boolean;
}

/** A method's options, in which `ttl` and `tags` may also be functions of a value of type `T`. */
export type WithValueOptions<O, T = Loose> = Omit<O, 'ttl' | 'tags'> & {
  /** How long the value stays fresh. If a function returns 0 or less, the value is not stored. */
  ttl?: Duration | FromValue<T, Duration>;
  /** Trimmed, and compared without case. An overwrite that omits them keeps them. */
  tags?: readonly string[] | FromValue<T, readonly string[]>;
};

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
  /** Runs this source whatever is cached, in place of any load under way. */
  force?: boolean;
  /** Rejects this call when it aborts. The load goes on while others wait for it. */
  signal?: AbortSignal;
}

/** The names in `EntryOptions`, and a method's own. */
export function entryOptionsAnd(...names: string[]): string[] {
  const shared = ['ttl', 'autoRefetch', 'tags', 'dependencies', 'metadata', 'keepSource'];
  return [...names, ...shared, ...Object.keys(TIMING_PARSERS)];
}

const SET_OPTIONS = /* @__PURE__ */ entryOptionsAnd('key', 'value', 'sourceFn', 'eager');

/** Checks a call's options. Under `strict`, they may have only the `known` names. */
export function parseOptions<T>(core: Core, options: T, known: readonly string[]): T & object {
  const checked = parseObject('options', options);
  if (core.isStrict) refuseUnknown('options', checked, known);
  return checked;
}

/** A call's options, of which the key and the source may be given apart: V8 is slow to spread. */
type Options = WithValueOptions<Omit<SetOptions, 'key' | 'sourceFn'>>;

export function parseSet(core: Core, options: WithValueOptions<SetOptions>): Spec {
  const { key: given, sourceFn, ttl } = parseOptions(core, options, SET_OPTIONS);
  const key = checkWrite(core, options, given, sourceFn);
  return sourceFn || core.timing || hasRareOptions(options)
    ? toSpec(core, options, key, sourceFn)
    : { key: storedKey(core, key), ttl: ttlOf(core, ttl) };
}

export function parseReadThrough(
  core: Core,
  options: Options,
  key: unknown,
  source: SourceFn,
  batch?: LoadBatch,
): Spec {
  return toSpec(core, options, checkWrite(core, options, key, source, true), source, true, batch);
}

/** Refuses bad options, and returns the key. It builds nothing, since a hit has no use for it. */
export function checkWrite(
  core: Core,
  options: Options,
  given: unknown,
  source: SourceFn | undefined,
  needsSource?: boolean,
): string {
  const key = parseKey('key', given);
  if (!key) throw refusal('Empty key');
  try {
    if (source !== undefined || needsSource) parseFunction('sourceFn', source);
    else if (options.value === undefined)
      throw refusal("`value` can't be empty without a `sourceFn`");
    if (!source || typeof options.ttl !== 'function') ttlOf(core, options.ttl);
    if (core.isStrict || hasRareOptions(options)) checkRareOptions(core, options, key, source);
    return key;
  } catch (error) {
    throw error instanceof RunCacheError ? Object.assign(error, { key }) : error;
  }
}

/** The options must have been checked. */
export function toSpec(
  core: Core,
  options: Options,
  key: string,
  source?: SourceFn,
  readThrough = false,
  batch?: LoadBatch,
): Spec {
  const { prefix, settings } = core;
  const { autoRefetch, ttl, tags } = options;
  const isTtlAsked = typeof ttl === 'function';
  const areTagsAsked = typeof tags === 'function';
  return {
    key: storedKey(core, key),
    ttl: ttlOf(core, isTtlAsked ? undefined : ttl),
    source,
    // A context holds its request, so it is kept only if a background refresh may use this source.
    asyncContext: source && (!readThrough || autoRefetch || tags) ? captureContext() : undefined,
    batch,
    dropsSource:
      readThrough && !autoRefetch && (options.keepSource ?? settings.keepSource) === false,
    autoRefetch,
    readThrough,
    tags: areTagsAsked ? undefined : toTags(tags, prefix),
    dependencies: toDependencies(options.dependencies, prefix),
    metadata: options.metadata,
    timing: parseTiming(options, core.timing),
    fromValue: isTtlAsked || areTagsAsked ? toValueOptions(core, key, ttl, tags) : undefined,
    prefix,
  };
}

function ttlOf({ settings }: Core, ttl: unknown = settings.defaultTTL ?? Infinity): number {
  return parseDuration('ttl', ttl);
}

/** Most calls have none. Asking once keeps their path short enough for the engine to inline. */
function hasRareOptions(options: Options): boolean {
  return (
    options.tags !== undefined ||
    options.dependencies !== undefined ||
    options.metadata !== undefined ||
    options.autoRefetch !== undefined ||
    options.keepSource !== undefined ||
    options.eager !== undefined ||
    checkTiming(options)
  );
}

function checkRareOptions(core: Core, options: Options, key: string, source?: SourceFn): void {
  const { eager, keepSource, autoRefetch, tags, dependencies } = options;
  if (eager !== undefined) parseBoolean('eager', eager);
  if (keepSource !== undefined) parseBoolean('keepSource', keepSource);
  if (autoRefetch !== undefined && parseBoolean('autoRefetch', autoRefetch)) {
    if ((options.ttl ?? core.settings.defaultTTL) === undefined)
      throw refusal('`autoRefetch` is not allowed without a `ttl`');
    if (!source) throw refusal('`autoRefetch` is not allowed without a `sourceFn`');
  }
  if (!source || typeof tags !== 'function') checkScopedTags(core, tags);
  checkDependencies(key, dependencies, core.prefix);
  checkTiming(options);
  if (!core.isStrict) return;
  qualify(core, key);
  for (const input of dependencies ?? []) qualify(core, input, 'dependencies[]');
}

function refusal(message: string): RunCacheError {
  return new RunCacheError('INVALID_ARGUMENT', message);
}
