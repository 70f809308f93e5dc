import type { Slot } from '../structures/columns';
import type { Entries } from './entries';
import type { PendingWrite } from './pending-write';
import type { PendingWrites } from './pending-writes';

/** A change to a key that has to cascade to its dependents. */
export interface InputChange {
  readonly key: string;
  /**
   * `appeared`: the key had no value, so only dependents that read it as missing are outdated.
   * `revoked`: the dependents are removed entirely, including their sources.
   */
  readonly kind: 'changed' | 'appeared' | 'evicted' | 'revoked';
  /** The write or removal that made the change, if it was a pending one. */
  readonly cause?: PendingWrite;
}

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

    for (const write of pending.dependingOn(key, outright)) {
      const isSpared =
        (onlyReaders && !write.recordedInputs?.has(key)) || (cause && follows(write, cause));
      if (isSpared) stillInUse.push(key);
      else pending.cancelWrite(write, outright);
    }

    for (const dependent of outright ? graph.dependentsOf(key) : graph.dependents.get(key)) {
      const slot = table.slotOf(dependent);
      const { spec, recordedInputs } = table.details(slot)!;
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

/** Whether a write is ordered after the change: a load that waits for it, or a later `set`. */
function follows(write: PendingWrite, cause: PendingWrite): boolean {
  if (write === cause) return true;
  return write.load ? write.load.waitsFor(cause) : cause.isExplicit && write.rank > cause.rank;
}
