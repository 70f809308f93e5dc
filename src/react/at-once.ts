// Synchronous reads of a cache's internals, for the hooks. They find nothing in a cache from
// another release.
import { coreOf } from '../cache/internals';
import { reachesDown, storedKey } from '../cache/scope';
import type { Entry } from '../entries/entry';
import type { Memory } from '../entries/memory';
import { pendingDelivery } from '../hydration/deliveries';
import { NO_SLOT } from '../structures/columns';
import type { AnyCache } from './loading';

/** The key's fresh entry in memory, undecoded. It has no side effects, so a render may call it. */
export function entryAtHand(cache: AnyCache, key: string): Entry | undefined {
  const core = coreOf(cache);
  if (!core || core.waiting || core.settings.disabled) return undefined;
  if (core.isStrict && reachesDown(key)) return undefined;
  const stored = storedKey(core, key);
  const entry = core.store ? core.store.near.get(stored) : freshEntry(core.memory, stored);
  return entry?.value === undefined ? undefined : entry;
}

/** The function that decodes a stored value, or `undefined` if that needs (async) middleware. */
export function decoderOf(cache: AnyCache): ((value: unknown) => unknown) | undefined {
  const pipeline = coreOf(cache)?.pipeline;
  return pipeline?.isEmpty ? pipeline.copyValue : undefined;
}

export function isBeingLoaded(cache: AnyCache, key: string): boolean {
  const core = coreOf(cache);
  return !!core?.loader.currentLoad(storedKey(core, key));
}

/** If a server's value is being written to this key, a promise for when that has finished. */
export function arrivalOf(cache: AnyCache, key: string): Promise<unknown> | undefined {
  const core = coreOf(cache);
  return core && pendingDelivery(core, key);
}

function freshEntry({ entries: { table, graph } }: Memory, key: string): Entry | undefined {
  const slot = table.slotOf(key);
  if (slot === NO_SLOT || table.isDue(slot) || table.details(slot)?.stale) return undefined;
  const mayHaveOverdueInput = table.needsCheck(slot) && graph.overdueInput() !== NO_SLOT;
  return mayHaveOverdueInput ? undefined : table.entryAt(slot);
}
