import type { PendingWrite } from '../../../entries/pending-write';
import type { EventBus } from '../../../events/event-bus';
import { startTimer } from '../../../platform/timer';
import type { Parts } from './parts';

/** Resolves once all changes called so far are done, including any in middleware or a source. */
export async function sync(
  parts: Parts,
  pending = parts.host.core.memory.pending.explicit(),
): Promise<void> {
  const ended = (write: PendingWrite) => new Promise<void>((resolve) => write.onClose(resolve));
  await Promise.all(pending.map(ended));
  await parts.order.finished();
}

/**
 * Delays a shutdown, by at most one store timeout, so that changes which still need the cache can
 * reach the store. Later calls wait behind it. Setting the cache up again ends the wait.
 */
export function drain(parts: Parts): void {
  const { host, transport, patternDeletes } = parts;
  const { core } = host;
  const pending = core.memory.pending.explicit().filter(({ load }) => !load);
  if (core.waiting || (pending.length === 0 && patternDeletes.running.size === 0)) return;
  const release = core.hold();
  const resume = () => {
    stopTimer();
    if (core.beforeSetUp === resume) core.beforeSetUp = undefined;
    release();
  };
  const stopTimer = startTimer(resume, transport.timeout(), 'awaited');
  core.beforeSetUp = resume;
  void sync(parts, pending).then(resume);
}

/** Finishes the work in progress and `lastWork`, then disconnects. */
export async function close(parts: Parts, bus: EventBus, lastWork?: Promise<void>): Promise<void> {
  const { host, order, transport, retries } = parts;
  host.close(bus);
  parts.deadlines.stop();
  parts.pruner.stop();
  parts.sources.table.flush();
  // This `await` also lets the cache cancel its loads, so that `finish` sees their lease releases.
  await lastWork;
  await finish(order);
  await retries.close();
  await finish(order);
  await transport.close().catch((error) => host.report(error));
  parts.near.forgetAll();
}

async function finish(order: Parts['order']): Promise<void> {
  do await order.finished();
  while (order.isBusy);
}
