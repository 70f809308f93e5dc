import { resolved } from '../awaitable';
import { isLive, type Entry, type Spec } from '../entries/entry';
import { FILL } from '../entries/pending-write';
import type { Load } from '../sources/load';
import type { Core } from './core';
import { checkWrite, entryOptionsAnd, parseOptions, toSpec, type GetOrSetOptions } from './options';
import { countRead, findHit } from './reads';
import { isWithin, loadOrFallBack, type Stale } from './stale-windows';

const OPTIONS = /* @__PURE__ */ entryOptionsAnd('key', 'sourceFn', 'eager');

/** Not `async`, which would put a second promise around that of a miss. */
export function getOrSet(core: Core, options: GetOrSetOptions): Promise<unknown> {
  try {
    const { key: given, sourceFn } = parseOptions(core, options, OPTIONS);
    const key = checkWrite(core, options, given, sourceFn, true);
    return serveHit(core, key) ?? readThrough(core, toSpec(core, options, key, sourceFn, true));
  } catch (error) {
    return Promise.reject(error);
  }
}

/** Answers a read-through call that needs none of its options: a fresh value, and no middleware. */
export function serveHit(core: Core, key: string): Promise<unknown> | undefined {
  const slot = core.pipeline.isEmpty ? findHit(core, key, false) : -1;
  return slot < 0 ? undefined : resolved(core.near.entries.table.value(slot));
}

/** `onLoad` is called once the call has started or joined a load. */
export async function readThrough(core: Core, spec: Spec, onLoad?: () => void): Promise<unknown> {
  const { pipeline, loader } = core;
  const { key } = spec;
  const read = pipeline.read(key, true, spec);
  // Taken before anything is awaited, so that a removal called meanwhile beats this call.
  const mayMiss = read instanceof Promise || !isHit(read);
  const joined = mayMiss ? loader.current(key) : undefined;
  const reserved = mayMiss && !joined ? loader.reserve(spec, FILL) : undefined;
  joined?.addReader();
  let load: Load | undefined;
  try {
    const entry = read instanceof Promise ? await read : read;
    let value = pipeline.decode(key, entry?.value, entry);
    if (!pipeline.isEmpty) value = await value;

    const stale = staleOf(spec, entry, value);
    const isFresh = value !== undefined && !stale;
    if (!isFresh && !joined && wasFilledSince(core, key, entry)) {
      return readThrough(core, spec, onLoad);
    }
    const servesStale =
      !!stale && !entry!.isLastResort && isWithin(stale, stale.timing.staleWhileRevalidate);
    countRead(core, key, isFresh || servesStale);
    if (isFresh) return value;

    load = joined ?? loader.current(key) ?? offerLoad(core, spec, entry, reserved);
    load.replace(load.staleValue ?? value);
    // Middleware has hidden what is stored, so no other process's value will do.
    if (isHit(entry)) load.force();
    if (servesStale) {
      core.refresher.start(load, stale.timing);
      return value;
    }
    load.addReader();
    const result = loader.run(load);
    onLoad?.();
    return stale ? await loadOrFallBack(core, load, stale) : pipeline.copy(await result);
  } catch (error) {
    throw load ? loader.causeOf(load, error) : error;
  } finally {
    joined?.removeReader();
    if (reserved && !reserved.load) core.memory.pending.close(reserved);
  }
}

function staleOf(spec: Spec, entry: Entry | undefined, value: unknown): Stale | undefined {
  if (value === undefined || entry?.value === undefined || isLive(entry)) return undefined;
  return { entry, value, timing: { ...entry.details?.spec.timing, ...spec.timing } };
}

/** Whether another call filled the key while the middleware ran on `seen`. */
function wasFilledSince({ memory, pipeline }: Core, key: string, seen?: Entry): boolean {
  if (pipeline.isEmpty || pipeline.isDisabled) return false;
  const current = memory.read(key);
  // A hit that the middleware hid would only be hidden again.
  return isHit(current) && !(isHit(seen) && Object.is(current!.value, seen!.value));
}

function isHit(entry: Entry | undefined): boolean {
  return isLive(entry) && entry!.value !== undefined;
}

function offerLoad({ loader, sources }: Core, spec: Spec, entry?: Entry, reserved?: Load): Load {
  // A source that `set` attached stays. One from an earlier `getOrSet` may hold old inputs.
  const own = entry?.details?.spec;
  // The entry may have been removed or evicted while the middleware ran.
  if (own?.source && !own.readThrough && !reserved?.isClosed && sources.read(spec.key))
    return loader.join(entry!);
  return loader.offer(reserved ?? loader.reserve(spec, FILL));
}
