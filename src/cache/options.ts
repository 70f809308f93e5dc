import type { Loose, SourceFn, Spec } from '../entries/entry';
import { invalid, isObject, overLimit, RunCacheError } from '../errors';
import { MAX_KEY_LENGTH, parseKey, parseText } from '../patterns/selector';
import { parseDuration, type Duration } from '../time/duration';
import { parseArray, parseBoolean, parseFunction, parseObject } from './arguments';
import type { Settings } from './settings';

export const MAX_LIST_LENGTH = 10_000;

/** What any write may say about its entry. */
export interface EntryOptions {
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

export function parseSpec(options: SetOptions, settings: Settings, readThrough: boolean): Spec {
  return plainSpec(options, settings, readThrough) ?? checkedSpec(options, settings, readThrough);
}

/** The usual call, recognized in few enough steps for the engine to inline. */
function plainSpec(
  options: SetOptions,
  settings: Settings,
  readThrough: boolean,
): Spec | undefined {
  if (!isObject(options)) return undefined;
  const { key, ttl = settings.defaultTTL ?? Infinity, sourceFn: source } = options;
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
    options.metadata === undefined;
  return isPlain ? { key, ttl, source, readThrough } : undefined;
}

function checkedSpec(options: SetOptions, settings: Settings, readThrough: boolean): Spec {
  const key = parseKey('key', parseObject('options', options).key);
  if (!key) refuse('Empty key');
  try {
    return buildSpec(key, options, settings, readThrough);
  } catch (error) {
    throw error instanceof RunCacheError ? Object.assign(error, { key }) : error;
  }
}

function buildSpec(
  key: string,
  options: SetOptions,
  settings: Settings,
  readThrough: boolean,
): Spec {
  const { sourceFn: source, autoRefetch, eager, tags, dependencies } = options;
  if (source !== undefined || readThrough) parseFunction('sourceFn', source);
  else if (options.value === undefined) refuse("`value` can't be empty without a `sourceFn`");

  const ttl = options.ttl === undefined ? settings.defaultTTL : parseDuration('ttl', options.ttl);
  if (eager !== undefined) parseBoolean('eager', eager);
  if (autoRefetch !== undefined && parseBoolean('autoRefetch', autoRefetch)) {
    if (ttl === undefined) refuse('`autoRefetch` is not allowed without a `ttl`');
    if (!source) refuse('`autoRefetch` is not allowed without a `sourceFn`');
  }

  return {
    key,
    ttl: ttl ?? Infinity,
    source,
    autoRefetch,
    readThrough,
    tags: tags === undefined ? tags : parseList('tags', tags, parseTag),
    dependencies: dependencies === undefined ? dependencies : parseInputs(key, dependencies),
    metadata: options.metadata,
  };
}

export function parseTag(name: string, input: unknown): string {
  return parseText(name, input).trim().toLowerCase();
}

function parseInputs(key: string, dependencies: readonly string[]): readonly string[] {
  const inputs = parseList('dependencies', dependencies, parseKey);
  if (inputs.includes(key)) throw dependsOnItself(key);
  return inputs;
}

export function dependsOnItself(key: string): RunCacheError {
  return new RunCacheError('DEPENDENCY_CYCLE', `Key '${key}' cannot depend on itself`, { key });
}

function parseList(name: string, list: readonly string[], parseItem: typeof parseTag) {
  if (parseArray(name, list).length > MAX_LIST_LENGTH) {
    throw overLimit(name, MAX_LIST_LENGTH, 'items');
  }
  const items = new Set<string>();
  for (const input of list) {
    const item = parseItem(`${name}[]`, input);
    if (!item) throw invalid(`${name}[]`, 'a non-empty string', input);
    items.add(item);
  }
  // Middleware sees this array, and a change to it would corrupt the indexes.
  return Object.freeze([...items]);
}

function refuse(message: string): never {
  throw new RunCacheError('INVALID_ARGUMENT', message);
}
