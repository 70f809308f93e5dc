import type { LoadBatch, SourceFn, Spec } from '../entries/entry';
import { checkDependencies, toDependencies, toTags } from '../entries/lists';
import { checkTiming, parseTiming, TIMING_PARSERS, type TimingOptions } from '../entries/timing';
import { refusal, RunCacheError } from '../errors';
import { parseKey } from '../patterns/pattern';
import { captureContext } from '../platform/async-context';
import { parseBoolean, parseFunction, parseObject, refuseUnknown } from '../util/arguments';
import type { Loose } from '../util/loose';
import { parseDuration, type Duration } from '../util/time';
import type { Core } from './core';
import type { Scope } from './scope';
import { checkScopedTags, toValueOptions, type FromValue } from './value-options';

/** The options that any write can set on its entry. */
export interface EntryOptions extends TimingOptions {
  /** How long the value stays fresh once stored. Default: the `defaultTTL` setting. */
  ttl?: Duration | undefined;
  /**
   * Refreshes the entry each time it expires, serving the old value meanwhile. It needs a TTL and a
   * source. Default: `false`.
   */
  autoRefetch?: boolean | undefined;
  /**
   * Labels for `invalidateByTag`, trimmed and case-insensitive. An overwrite that omits this option
   * keeps the entry's tags.
   */
  tags?: readonly string[] | undefined;
  /**
   * The keys that this value was derived from. A change to any of them invalidates it. An overwrite
   * that omits this option keeps the entry's dependencies.
   */
  dependencies?: readonly string[] | undefined;
  /** Any data of your own to keep with the entry. Listeners and middleware can read it. */
  metadata?: Loose;
  /**
   * Whether a read-through call keeps its source with the entry, for `refetch`. An `autoRefetch`
   * entry always does. Default: the `keepSource` setting.
   */
  keepSource?: boolean | undefined;
}

/** A method's options, in which `ttl` and `tags` may also be functions of a value of type `T`. */
export type WithValueOptions<O, T = Loose> = Omit<O, 'ttl' | 'tags'> & {
  /**
   * How long the value stays fresh. If a function returns 0 or less, the value is not stored.
   * Default: the `defaultTTL` setting.
   */
  ttl?: Duration | FromValue<T, Duration> | undefined;
  /**
   * Labels for `invalidateByTag`, trimmed and case-insensitive. An overwrite that omits this option
   * keeps the entry's tags.
   */
  tags?: readonly string[] | FromValue<T, readonly string[]> | undefined;
};

/** The options of `set`. */
export interface SetOptions<T = Loose> extends EntryOptions {
  /** The key. It is never treated as a pattern, even if it contains `*`. */
  key: string;
  /** Any value except `undefined`. With a `sourceFn`, this is the initial value. */
  value?: T | undefined;
  /** Produces the value. It runs at the first `get` if no `value` is given, and at each refresh. */
  sourceFn?: SourceFn<T> | undefined;
  /** Runs the source now rather than at the first `get`. Default: the `eagerSources` setting. */
  eager?: boolean | undefined;
}

/** The options of `getOrSet`. */
export interface GetOrSetOptions<T = Loose> extends Omit<SetOptions<T>, 'value'> {
  /** Produces the value on a miss. */
  sourceFn: SourceFn<T>;
  /** Runs the source even on a hit, superseding any load in flight. Default: `false`. */
  force?: boolean | undefined;
  /** Aborting it rejects this call. The load continues if other callers are waiting for it. */
  signal?: AbortSignal | undefined;
}

/** The option names of `EntryOptions`, plus a method's own. */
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

/** A call's options. Key and source are passed separately, because V8 is slow to spread objects. */
type Options = WithValueOptions<Omit<SetOptions, 'key' | 'sourceFn'>>;

/** A `set` gives the entry a source of its own. A read-through call only lends it one. */
type WriteKind = 'set' | 'readThrough';

export function parseSet(scope: Scope, options: WithValueOptions<SetOptions>): Spec {
  const { core } = scope;
  const { key: given, sourceFn, ttl } = parseOptions(core, options, SET_OPTIONS);
  const key = checkWrite(scope, options, given, sourceFn, 'set');
  return sourceFn || core.timing || hasRareOptions(options)
    ? toSpec(scope, options, key, sourceFn, 'set')
    : { key: scope.stored(key), ttl: ttlOf(core, ttl) };
}

export function parseReadThrough(
  scope: Scope,
  options: Options,
  given: unknown,
  source: SourceFn,
  batch?: LoadBatch,
): Spec {
  const key = checkWrite(scope, options, given, source, 'readThrough');
  return toSpec(scope, options, key, source, 'readThrough', batch);
}

/** Validates the options and returns the key. It builds no `Spec`, since a hit needs none. */
export function checkWrite(
  scope: Scope,
  options: Options,
  given: unknown,
  source: SourceFn | undefined,
  kind: WriteKind,
): string {
  const { core } = scope;
  const key = parseKey('key', given);
  if (!key) throw refusal('Empty key');
  try {
    if (source !== undefined || kind === 'readThrough') parseFunction('sourceFn', source);
    else if (options.value === undefined)
      throw refusal("`value` can't be empty without a `sourceFn`");
    if (!source || typeof options.ttl !== 'function') ttlOf(core, options.ttl);
    if (core.isStrict || hasRareOptions(options)) checkRareOptions(scope, options, key, source);
    return key;
  } catch (error) {
    throw error instanceof RunCacheError ? Object.assign(error, { key }) : error;
  }
}

/** Builds a `Spec` from options that `checkWrite` has validated. */
export function toSpec(
  scope: Scope,
  options: Options,
  key: string,
  source: SourceFn | undefined,
  kind: WriteKind,
  batch?: LoadBatch,
): Spec {
  const { core, prefix } = scope;
  const { autoRefetch, ttl, tags } = options;
  const readThrough = kind === 'readThrough';
  const isTtlAsked = typeof ttl === 'function';
  const areTagsAsked = typeof tags === 'function';
  return {
    key: scope.stored(key),
    ttl: ttlOf(core, isTtlAsked ? undefined : ttl),
    source,
    // A captured context keeps its request in memory, so capture one only if a background refresh
    // may run this source.
    asyncContext: source && (!readThrough || autoRefetch || tags) ? captureContext() : undefined,
    batch,
    dropsSource:
      readThrough && !autoRefetch && (options.keepSource ?? core.settings.keepSource) === false,
    autoRefetch,
    readThrough,
    tags: areTagsAsked ? undefined : toTags(tags, prefix),
    dependencies: toDependencies(options.dependencies, prefix),
    metadata: options.metadata,
    timing: parseTiming(options, core.timing),
    fromValue: isTtlAsked || areTagsAsked ? toValueOptions(scope, key, ttl, tags) : undefined,
    prefix,
  };
}

function ttlOf({ settings }: Core, ttl: unknown = settings.defaultTTL ?? Infinity): number {
  return parseDuration('ttl', ttl);
}

/** Most calls have none of these. One check keeps their path short enough for V8 to inline. */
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

function checkRareOptions(scope: Scope, options: Options, key: string, source?: SourceFn): void {
  const { core } = scope;
  const { eager, keepSource, autoRefetch, tags, dependencies } = options;
  if (eager !== undefined) parseBoolean('eager', eager);
  if (keepSource !== undefined) parseBoolean('keepSource', keepSource);
  if (autoRefetch !== undefined && parseBoolean('autoRefetch', autoRefetch)) {
    if ((options.ttl ?? core.settings.defaultTTL) === undefined)
      throw refusal('`autoRefetch` is not allowed without a `ttl`');
    if (!source) throw refusal('`autoRefetch` is not allowed without a `sourceFn`');
  }
  if (!source || typeof tags !== 'function') checkScopedTags(scope, tags);
  checkDependencies(key, dependencies, scope.prefix);
  checkTiming(options);
  if (!core.isStrict) return;
  scope.qualify(key);
  for (const input of dependencies ?? []) scope.qualify(input, 'dependencies[]');
}
