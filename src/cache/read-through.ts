import { isHit, type Entry, type Spec } from '../entries/entry';
import { NO_SLOT } from '../structures/columns';
import { parseBoolean } from '../util/arguments';
import { checkNotAborted, resolved, unlessAborted } from '../util/promises';
import { Claim, type ReadThroughCall } from './claim';
import type { Core } from './core';
import {
  checkWrite,
  entryOptionsAnd,
  parseOptions,
  toSpec,
  type GetOrSetOptions,
  type WithValueOptions,
} from './options';
import { aroundLoad, findHit } from './reads';
import type { Scope } from './scope';
import { isBackingOff, loadOrFallBack, mayRevalidate, staleOf } from './stale-windows';

const OPTIONS = /* @__PURE__ */ entryOptionsAnd('key', 'sourceFn', 'eager', 'force', 'signal');

/** Not `async`, which would wrap a miss's promise in a second one. */
export function getOrSet(
  scope: Scope,
  options: WithValueOptions<GetOrSetOptions>,
): Promise<unknown> {
  const { core } = scope;
  try {
    const { key: given, sourceFn, force, signal } = parseOptions(core, options, OPTIONS);
    const key = checkWrite(scope, options, given, sourceFn, 'readThrough');
    if (force !== undefined) parseBoolean('force', force);
    if (signal !== undefined) checkNotAborted(signal);
    return (
      (force ? undefined : serveHit(scope, key)) ??
      readThrough(core, toSpec(scope, options, key, sourceFn, 'readThrough'), { force, signal })
    );
  } catch (error) {
    return Promise.reject(error);
  }
}

/** The fast path of a read-through call: serves a fresh value if there is no middleware. */
export function serveHit(scope: Scope, key: string): Promise<unknown> | undefined {
  const { core } = scope;
  const slot = core.pipeline.isEmpty ? findHit(scope, key) : NO_SLOT;
  return slot < 0 ? undefined : resolved(core.near.table.value(slot));
}

export function readThrough(core: Core, spec: Spec, call: ReadThroughCall): Promise<unknown> {
  return aroundLoad(core, 'getOrSet', spec.key, () => readOrLoad(core, spec, call), call);
}

async function readOrLoad(core: Core, spec: Spec, call: ReadThroughCall): Promise<unknown> {
  const { pipeline } = core;
  const claim = new Claim(core, spec, call);
  try {
    if (call.force) return pipeline.copyValue(await claim.run(claim.override()));

    const read = pipeline.read(spec.key, 'use', spec);
    // Claim the load before any `await`, so that a removal called meanwhile cancels it.
    if (read instanceof Promise || !isHit(read)) claim.joinOrReserve();
    const entry = read instanceof Promise ? await unlessAborted(read, call.signal) : read;
    const decoded = pipeline.decodeValue(spec.key, entry?.value, entry);
    const value = pipeline.isEmpty ? decoded : await unlessAborted(decoded, call.signal);
    const stale = staleOf(spec, entry, value);

    if (value !== undefined && !stale) return claim.serve(entry, value);
    if (!claim.hasJoined && wasFilledSince(core, spec.key, entry))
      return readOrLoad(core, spec, call);
    if (stale && isBackingOff(core, stale)) return claim.serve(entry, value);
    if (stale && mayRevalidate(stale)) return claim.serveAndRefresh(stale);

    const load = claim.confirm(entry, stale);
    const result = claim.run(load);
    return stale
      ? await loadOrFallBack(core, load, result, stale, call)
      : pipeline.copyValue(await result);
  } catch (error) {
    throw claim.causeOf(error);
  } finally {
    claim.release();
  }
}

/** Whether another call filled the key while the middleware ran on `seen`. */
function wasFilledSince(core: Core, key: string, seen?: Entry): boolean {
  if (core.pipeline.isEmpty || core.pipeline.isDisabled) return false;
  const current = core.memory.read(key);
  // If middleware turned this same value into a miss, reading it again would not help.
  return isHit(current) && !(isHit(seen) && Object.is(current?.value, seen?.value));
}
