import { attachedTo, isLive, type Entry, type Spec } from '../entries/entry';
import { FILL, OWN_LOAD } from '../entries/pending-write';
import type { ReadCall } from '../middleware/middleware';
import type { Load } from '../sources/load';
import { checkNotAborted, unlessAborted } from '../util/abort';
import { parseBoolean } from '../util/arguments';
import { resolved } from '../util/awaitable';
import type { Core } from './core';
import {
  checkWrite,
  entryOptionsAnd,
  parseOptions,
  toSpec,
  type GetOrSetOptions,
  type WithValueOptions,
} from './options';
import { aroundLoad, countRead, findHit } from './reads';
import type { Scope } from './scope';
import { isBackingOff, isWithin, loadOrFallBack, type Stale } from './stale-windows';

const OPTIONS = /* @__PURE__ */ entryOptionsAnd('key', 'sourceFn', 'eager', 'force', 'signal');

/** The options of one read-through call that are not stored with its entry. */
interface Call extends ReadCall {
  readonly force?: boolean;
  readonly signal?: AbortSignal;
  /** Called once the call has started or joined a load. */
  readonly onLoad?: () => void;
}

/** Not `async`, which would wrap a miss's promise in a second one. */
export function getOrSet(
  scope: Scope,
  options: WithValueOptions<GetOrSetOptions>,
): Promise<unknown> {
  const { core } = scope;
  try {
    const { key: given, sourceFn, force, signal } = parseOptions(core, options, OPTIONS);
    const key = checkWrite(scope, options, given, sourceFn, true);
    if (force !== undefined) parseBoolean('force', force);
    if (signal !== undefined) checkNotAborted(signal);
    return (
      (force ? undefined : serveHit(scope, key)) ??
      readThrough(core, toSpec(scope, options, key, sourceFn, true), { force, signal })
    );
  } catch (error) {
    return Promise.reject(error);
  }
}

/** The fast path of a read-through call: serves a fresh value if there is no middleware. */
export function serveHit(scope: Scope, key: string): Promise<unknown> | undefined {
  const { core } = scope;
  const slot = core.pipeline.isEmpty ? findHit(scope, key, false) : -1;
  return slot < 0 ? undefined : resolved(core.near.table.value(slot));
}

export function readThrough(core: Core, spec: Spec, call: Call): Promise<unknown> {
  return aroundLoad(core, 'getOrSet', spec.key, () => readOrLoad(core, spec, call), call);
}

async function readOrLoad(core: Core, spec: Spec, call: Call): Promise<unknown> {
  const { key } = spec;
  const { force, signal } = call;
  const read = force ? undefined : core.pipeline.read(key, 'use', spec);
  // Reserve or join the load before any `await`, so that a removal called meanwhile cancels it.
  const mayMiss = read instanceof Promise || !isHit(read);
  let joined = force ? forceLoad(core, spec) : mayMiss ? core.loader.currentLoad(key) : undefined;
  const reserved = mayMiss && !joined ? core.loader.reserve(spec, FILL) : undefined;
  joined?.addReader();
  let load: Load | undefined;
  try {
    const entry = read instanceof Promise ? await unlessAborted(read, signal) : read;
    let value: unknown;
    if (!force) {
      value = core.pipeline.decodeValue(key, entry?.value, entry);
      if (!core.pipeline.isEmpty) value = await unlessAborted(value, signal);
    }

    const stale = staleOf(spec, entry, value);
    const isFresh = value !== undefined && !stale;
    if (!isFresh && !joined && wasFilledSince(core, key, entry)) {
      return readOrLoad(core, spec, call);
    }
    const needsNoLoad = stale ? isBackingOff(core, stale) : isFresh;
    const isServed =
      needsNoLoad ||
      (!!stale && !entry!.isLastResort && isWithin(stale, stale.timing.staleWhileRevalidate));
    countRead(core, key, isServed);
    if (isServed) call.outcome = entry?.details?.stale ? 'stale' : 'hit';
    if (needsNoLoad) return value;

    load = joined ?? core.loader.currentLoad(key) ?? offerLoad(core, spec, entry, reserved);
    if (stale?.timing.staleBackoff) load.backoff = [entry!, stale.timing.staleBackoff];
    load.replace(load.staleValue ?? value);
    // Middleware turned a stored hit into a miss, so do not accept another process's value either.
    if (isHit(entry)) load.force();
    if (isServed) {
      core.refresher.startInBackground(load, stale!.timing);
      return value;
    }
    if (!joined) (joined = load).addReader();
    const result = unlessAborted(core.loader.run(load, load.hasStarted, spec), signal);
    call.onLoad?.();
    return stale
      ? await loadOrFallBack(core, load, result, stale, call)
      : core.pipeline.copyValue(await result);
  } catch (error) {
    throw load && !signal?.aborted ? core.loader.causeOf(load, error) : error;
  } finally {
    if (joined && signal?.aborted) core.loader.leave(joined);
    else joined?.removeReader();
    if (reserved && !reserved.load) core.pending.close(reserved);
  }
}

function staleOf(spec: Spec, entry: Entry | undefined, value: unknown): Stale | undefined {
  if (value === undefined || entry?.value === undefined || isLive(entry)) return undefined;
  return { entry, value, timing: { ...entry.details?.spec.timing, ...spec.timing } };
}

/** Whether another call filled the key while the middleware ran on `seen`. */
function wasFilledSince(core: Core, key: string, seen?: Entry): boolean {
  if (core.pipeline.isEmpty || core.pipeline.isDisabled) return false;
  const current = core.memory.read(key);
  // If middleware turned this same value into a miss, reading it again would not help.
  return isHit(current) && !(isHit(seen) && Object.is(current!.value, seen!.value));
}

function isHit(entry: Entry | undefined): boolean {
  return isLive(entry) && entry!.value !== undefined;
}

function offerLoad({ loader, sources }: Core, spec: Spec, entry?: Entry, reserved?: Load): Load {
  // The entry may have been removed or evicted while the middleware ran.
  const isByOwnSource = attachedTo(entry) && !reserved?.isClosed && sources.read(spec.key);
  return loader.offer(
    isByOwnSource ? loader.reserveFor(entry!) : (reserved ?? loader.reserve(spec, FILL)),
  );
}

/** Runs the caller's source. If `set` gave the entry one, it keeps that source and its options. */
function forceLoad({ loader, sources }: Core, spec: Spec): Load {
  const entry = sources.read(spec.key);
  const own = attachedTo(entry);
  if (own) spec = { ...own, source: spec.source, autoRefetch: false };
  return loader.supersedeWith(loader.reserve(spec, own ? OWN_LOAD : FILL, entry));
}
