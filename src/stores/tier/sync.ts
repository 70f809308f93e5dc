import type { PendingWrite } from '../../entries/pending-write';
import { startTimer } from '../../time/timer';
import type { Parts } from './parts';

/** Resolves once every change called so far is done, those still in middleware or a source too. */
export async function sync(parts: Parts, pending = changesOnTheirWay(parts)): Promise<void> {
  const ended = (call: PendingWrite) => new Promise<void>((resolve) => call.onClose(resolve));
  await Promise.all(pending.map(ended));
  await parts.order.finished();
}

/**
 * Holds a shutdown back, for one store timeout at most, while changes that still need the cache
 * reach the store. Later calls wait behind it, and setting the cache up again ends the wait.
 */
export function drain(parts: Parts): void {
  const { core, connection, patternDeletes } = parts;
  const pending = changesOnTheirWay(parts).filter(({ load }) => !load);
  if (core.waiting || (pending.length === 0 && !patternDeletes.isRunning)) return;
  const release = core.hold();
  const resume = () => {
    stopTimer();
    if (core.beforeSetUp === resume) core.beforeSetUp = undefined;
    release();
  };
  const stopTimer = startTimer(resume, connection.timeout(), true);
  core.beforeSetUp = resume;
  void sync(parts, pending).then(resume);
}

function changesOnTheirWay({ core }: Parts): PendingWrite[] {
  const { pending } = core.memory;
  return pending.keys().flatMap((key) => pending.on(key).filter(({ isExplicit }) => isExplicit));
}
