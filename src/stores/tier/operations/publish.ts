import type { Command, Outcome } from '../../backend';
import { textOf } from '../records/names';
import { isRemoval, isWrite, type Notice } from '../records/notice';
import type { Parts } from './parts';

/** A command before its invalidation message is attached. */
type Change<C = Command> = C extends { notice: string } ? Omit<C, 'notice'> : never;

/** Sends a change with the invalidation message for other caches. A put's `id` is its version. */
export async function publish(
  parts: Parts,
  change: Change,
  notice: Omit<Notice, 'id'>,
  id = parts.ids.next(),
): Promise<Outcome> {
  const { transport, reads, bus } = parts;
  const command = change as Change & { notice: string };
  command.notice = bus.encode(id, notice);
  const isPut = command.type === 'put';
  const isUrgent = isPut && command.ifLease !== undefined;
  let outcome: Outcome | undefined;
  reads.sendBefore(notice.name);
  try {
    outcome = await transport.apply(
      notice.name,
      command,
      isUrgent,
      isPut ? command.body.length : 0,
    );
    return outcome;
  } catch (error) {
    bus.failed(id);
    throw error;
  } finally {
    // Even if the change failed, reads that started meanwhile may have seen the old value.
    distrust(parts, notice, id);
    if (outcome?.applied) dropDeadline(parts, notice, outcome.before.head !== undefined);
  }
}

/**
 * Handles a cell that has or may have changed: drops the near copies that depend on it, and
 * rechecks the loads that do.
 */
export function distrust(
  { near, leases }: Parts,
  { type, name }: Omit<Notice, 'id'>,
  ownWrite?: string,
) {
  leases.wake(name);
  if (type === 'release') return;
  near.forget(name, ownWrite);
  leases.verify(name);
}

export function dropDeadline({ deadlines }: Parts, notice: Omit<Notice, 'id'>, hadEntry: boolean) {
  if (isWrite(notice) || isRemoval(notice))
    deadlines.drop(textOf(notice.name), notice.type === 'refetch' || !hadEntry);
}
