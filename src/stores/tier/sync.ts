import { FILL, type Ticket } from '../../entries/tickets';
import { startTimer } from '../../time/timer';
import type { Parts } from './parts';

/** Resolves once every change called so far is done, those still in middleware or a source too. */
export async function sync(parts: Parts, tickets = changesOnTheirWay(parts)): Promise<void> {
  const ended = (ticket: Ticket) =>
    // In-place changes share a ticket, which later ones would keep open.
    ticket.tail ?? new Promise<void>((resolve) => (ticket.onClose ??= []).push(resolve));
  await Promise.all(tickets.map(ended));
  await parts.order.finished();
}

/**
 * Holds a shutdown back, for one store timeout at most, while changes that still need the cache
 * reach the store. Later calls wait behind it, and setting the cache up again ends the wait.
 */
export function drain(parts: Parts): void {
  const { core, connection, patternDeletes } = parts;
  const tickets = changesOnTheirWay(parts).filter(({ load }) => !load);
  if (core.waiting || (tickets.length === 0 && !patternDeletes.isRunning)) return;
  const release = core.hold();
  const resume = () => {
    stopTimer();
    if (core.beforeSetUp === resume) core.beforeSetUp = undefined;
    release();
  };
  const stopTimer = startTimer(resume, connection.timeout(), true);
  core.beforeSetUp = resume;
  void sync(parts, tickets).then(resume);
}

function changesOnTheirWay({ core }: Parts): Ticket[] {
  const { tickets } = core.memory;
  return tickets.keys().flatMap((key) => tickets.on(key).filter(({ order }) => order > FILL));
}
