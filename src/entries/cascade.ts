import type { Slot } from '../structures/columns';
import type { Entries } from './entries';
import type { PendingWrite } from './pending-write';
import type { PendingWrites } from './pending-writes';

/** Something that happened to a key, which its dependents must follow. */
export interface InputChange {
  readonly key: string;
  /**
   * `appeared`: it had no value before, so only those who read it as missing are wrong now.
   * `revoked`: the dependents are to be removed, sources and all.
   */
  readonly kind: 'changed' | 'appeared' | 'evicted' | 'revoked';
  /** The write or removal that made the change, if it had to wait. */
  readonly cause?: PendingWrite;
}

/**
 * Cancels the writes that a change makes wrong, and returns the slots of the entries that it makes
 * wrong, nearest first. It is a loop over a set, so neither depth nor cycles matter.
 */
export function traceCascade(
  { table, graph }: Entries,
  pending: PendingWrites,
  { key: root, kind, cause }: InputChange,
): Slot[] {
  const outright = kind === 'revoked';
  const reached = new Set([root]);
  const slots: Slot[] = [];
  // The keys below which something is left, for the next change to reach.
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

/** Whether a write belongs after the change: a load that waits for it, or a `set` called later. */
function follows(write: PendingWrite, cause: PendingWrite): boolean {
  if (write === cause) return true;
  return write.load ? write.load.waitsFor(cause) : cause.isExplicit && write.rank > cause.rank;
}
