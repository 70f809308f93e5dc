import { isLive, isReadable, optionsFor, specOf, type Spec } from '../entries/entry';
import { PendingWrite } from '../entries/pending-write';
import type { Access } from '../entries/tier';
import { parseBoolean, parseObject } from '../util/arguments';
import type { Loose } from '../util/loose';
import { andThen, type Awaitable } from '../util/promises';
import { parseDuration, type Duration } from '../util/time';
import type { Core } from './core';
import { parseOptions, parseSet, type SetOptions, type WithValueOptions } from './options';
import { aroundLoad } from './reads';
import type { Scope } from './scope';

/** The options of `refetch`. */
export interface RefetchOptions {
  /** Merged into the entry's metadata before the source runs. */
  metadata?: Loose;
  /** Starts a new load instead of joining one in flight, which it supersedes. Default: `false`. */
  force?: boolean | undefined;
}

export function set(scope: Scope, options: WithValueOptions<SetOptions>): Awaitable<boolean> {
  const { core } = scope;
  let spec = parseSet(scope, options);
  const value: unknown = options.value;
  if (value !== undefined) {
    if (spec.fromValue) spec = { ...spec, ...optionsFor(value, spec.fromValue) };
    if (spec.ttl === 0) return false;
    return core.pipeline.isEmpty ? core.pipeline.write(spec, value) : writeValue(core, spec, value);
  }
  return setSource(core, spec, options.eager);
}

function setSource(core: Core, spec: Spec, eager: boolean | undefined): Awaitable<boolean> {
  const { tier } = core.pipeline;
  return andThen(!eager && tier.attachSource?.(spec), (isAttached) => {
    if (isAttached) return true;
    // A lazy source has no value for the middleware yet; its result will pass through.
    return (eager ?? core.settings.eagerSources) || spec.autoRefetch
      ? writeLoaded(core, spec, eager)
      : tier.write(spec, undefined);
  });
}

async function writeValue(core: Core, spec: Spec, value: unknown) {
  const write = core.tier.inFlight.open(new PendingWrite(spec.key, core.pending.nextRank(), spec));
  try {
    return await core.pipeline.write(spec, value, write);
  } finally {
    core.pending.close(write);
  }
}

async function writeLoaded(core: Core, spec: Spec, eager: boolean | undefined) {
  const load = core.loader.offer(
    core.loader.reserve(spec, core.pending.nextRank(), core.memory.read(spec.key)),
  );
  load.markRequested('set');
  if (eager) load.force();
  await aroundLoad(core, 'set', spec.key, () => core.loader.run(load));
  return load.isStored;
}

export function refetch(
  scope: Scope,
  key: unknown,
  options: RefetchOptions = {},
): Awaitable<boolean> {
  const { core } = scope;
  const selector = scope.select(key);
  const { force = false } = parseOptions(core, options, ['metadata', 'force']);
  const given = options.metadata as object | undefined;
  const metadata = given === undefined ? given : { ...parseObject('metadata', given) };
  parseBoolean('force', force);
  const refetchMatch = (match: string) => refetchKey(core, match, force, metadata);
  if (typeof selector === 'string') return refetchMatch(selector);
  return andThen(core.tier.keys(selector), (keys) => refetchEach(core, keys, refetchMatch));
}

/**
 * Resolves `true` if any key stored a value, and then reports the other keys' failures as a
 * background refresh would. If none did, the first failure is thrown.
 */
async function refetchEach(
  core: Core,
  keys: string[],
  refetchMatch: (key: string) => Awaitable<boolean>,
): Promise<boolean> {
  const failures = new Map<string, unknown>();
  const attempt = async (key: string) => refetchMatch(key);
  const stored = await Promise.all(
    keys.map((key) => attempt(key).catch((error) => void failures.set(key, error))),
  );
  const isStored = stored.includes(true);
  for (const [key, error] of failures) {
    if (!isStored) throw error;
    core.bus.reportError(error, key, core.bus.hearsKey('refetch_failure', key));
  }
  return isStored;
}

function refetchKey(core: Core, key: string, force: boolean, metadata?: object) {
  return andThen(core.tier.read(key), (entry) => {
    const spec = entry?.details?.spec;
    if (!entry || !spec?.source || !isReadable(entry)) return false;
    const merged =
      metadata && core.tier.amend(key, { metadata: { ...(spec.metadata as object), ...metadata } });
    const run = () => core.refresher.refetch(entry, force);
    return andThen(merged, () => aroundLoad(core, 'refetch', key, run));
  });
}

export function getTtl(scope: Scope, key: string): Awaitable<number | undefined> {
  return andThen(scope.core.pipeline.read(scope.qualify(key)), (entry) => {
    if (!entry || !isReadable(entry)) return undefined;
    // A lazy entry's TTL does not start until its value loads.
    return entry.value === undefined
      ? specOf(entry).ttl
      : Math.max(entry.expiresAt - Date.now(), 0);
  });
}

export function expire(scope: Scope, key: string, ttl: Duration): Awaitable<boolean> {
  return restart(scope, key, parseDuration('ttl', ttl), 'look');
}

export function persist(scope: Scope, key: string): Awaitable<boolean> {
  return restart(scope, key, Infinity, 'look');
}

export function touch(scope: Scope, key: string, ttl?: Duration, list?: unknown) {
  // `keys.map(cache.touch)` passes an index and the list.
  const given = ttl === undefined || list ? undefined : parseDuration('ttl', ttl);
  return restart(scope, key, given, 'use');
}

function restart(
  scope: Scope,
  given: string,
  ttl: number | undefined,
  access: Access,
): Awaitable<boolean> {
  const { core } = scope;
  const key = scope.qualify(given);
  if (core.store) return core.store.restart(key, ttl);
  return andThen(core.pipeline.read(key, access), (entry) => {
    if (!entry || !isLive(entry)) return false;
    return andThen(core.tier.amend(key, { ttl: ttl ?? specOf(entry).ttl }), () => true);
  });
}
