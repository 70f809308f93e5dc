import type { Slot } from '../structures/columns';
import type { Entries } from './entries';
import type { InputChange } from './pending-write';
import type { PendingWrites } from './pending-writes';

/**
 * Cancels the pending writes that a change outdates, and returns the slots of the entries that it
 * outdates, nearest first. It iterates over a set, so deep chains and cycles are safe.
 */
export function traceCascade(
  { table, graph }: Entries,
  pending: PendingWrites,
  { key: root, kind, cause }: InputChange,
): Slot[] {
  const outright = kind === 'revoked';
  const reached = new Set([root]);
  const slots: Slot[] = [];
  // Keys that keep a dependent through this cascade. The next cascade must still reach them.
  const stillInUse: string[] = [];

  for (const key of reached) {
    const onlyReaders = kind === 'appeared' && key === root;

    const passedOn = kind === 'appeared' && !onlyReaders ? 'changed' : kind;
    if (pending.invalidateDependents({ key, kind: passedOn, cause })) stillInUse.push(key);

    for (const dependent of outright ? graph.dependentsOf(key) : graph.dependents.get(key)) {
      const slot = table.slotOf(dependent);
      const { spec, recordedInputs } = table.requireDetails(slot);
      if (onlyReaders && !(table.value(slot) !== undefined && recordedInputs?.has(key))) continue;
      if (dependent === root) stillInUse.push(key);
      else if (spec.source) graph.suspend(key, dependent);
      if (reached.has(dependent)) continue;
      reached.add(dependent);
      slots.push(slot);
    }
  }
  for (const key of stillInUse) graph.resume(key);
  return slots;
}
