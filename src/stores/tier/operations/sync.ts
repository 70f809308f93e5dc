import type { PendingWrite } from '../../../entries/pending-write';
import type { EventBus } from '../../../events/event-bus';
import { withDeadline } from '../../../platform/timer';
import { ignore } from '../../../util/awaitable';
import type { Parts } from './parts';

/** Resolves once all changes called so far are done, including any in middleware or a source. */
export async function sync(parts: Parts, pending = parts.host.pending.explicit()): Promise<void> {
  const ended = (write: PendingWrite) => new Promise<void>((resolve) => write.onClose(resolve));
  await Promise.all(pending.map(ended));
  await parts.gate.finished();
}

/** Gives the changes that still need the cache one store timeout in which to reach the store. */
export function drain(parts: Parts): Promise<void> | undefined {
  const { host, transport, gate } = parts;
  const pending = host.pending.explicit().filter(({ load }) => !load);
  if (pending.length === 0 && !gate.hasPatternDeletes) return undefined;
  return withDeadline(sync(parts, pending), transport.timeout(), ignore);
}

/** Finishes the work in progress and `lastWork`, then disconnects. */
export async function close(parts: Parts, bus: EventBus, lastWork?: Promise<void>): Promise<void> {
  const { host, gate, transport } = parts;
  host.close(bus);
  parts.deadlines.stop();
  parts.pruner.stop();
  parts.sources.clear();
  // This `await` also lets the cache cancel its loads, so that the gate sees their lease releases.
  await lastWork;
  await gate.close();
  await transport.close().catch((error) => host.report(error));
  parts.near.forgetAll();
}
