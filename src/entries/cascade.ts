import type { Slot } from '../structures/columns';
import type { Entries } from './entries';
import { FILL, type Ticket, type Tickets } from './tickets';

/** Something that happened to a key, which its dependents must follow. */
export interface Change {
  readonly key: string;
  /**
   * `appeared`: it had no value before, so only those who read it as missing are wrong now.
   * `revoked`: the dependents are to be removed, sources and all.
   */
  readonly kind: 'changed' | 'appeared' | 'evicted' | 'revoked';
  /** The write or removal that made the change, if it had to wait. */
  readonly ticket?: Ticket;
}

/**
 * Cancels the writes that a change makes wrong, and returns the slots of the entries that it makes
 * wrong, nearest first. It is a loop over a set, so neither depth nor cycles matter.
 */
export function traceCascade({ table, relations }: Entries, tickets: Tickets, change: Change) {
  const { key: root, kind, ticket: cause } = change;
  const outright = kind === 'revoked';
  const reached = new Set([root]);
  const slots: Slot[] = [];

  for (const key of reached) {
    const onlyReaders = kind === 'appeared' && key === root;

    for (const ticket of tickets.dependingOn(key)) {
      const spared =
        (onlyReaders && !ticket.recorded?.has(key)) ||
        (cause && (ticket.awaiting?.has(cause) || isLaterValue(ticket, cause)));
      if (!spared && ticket !== cause) tickets.cancel(ticket, outright);
    }

    for (const dependent of relations.dependents.get(key)) {
      if (reached.has(dependent)) continue;
      const slot = table.slotOf(dependent);
      if (onlyReaders) {
        const readIt = table.value(slot) !== undefined && table.details(slot)!.recorded?.has(key);
        if (!readIt) continue;
      }
      reached.add(dependent);
      slots.push(slot);
    }
  }
  return slots;
}

/** A plain `set` called after the cause belongs after it, even if middleware holds both back. */
function isLaterValue(ticket: Ticket, cause: Ticket): boolean {
  return !ticket.load && cause.order > FILL && ticket.order > cause.order;
}
