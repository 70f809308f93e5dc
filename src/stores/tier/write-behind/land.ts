// Sends a buffered write to the store.
import { StoreError } from '../../../errors';
import { ignore } from '../../../util/awaitable';
import { StoreRefusal } from '../../store-refusal';
import { TimedOut } from '../../watchdog';
import { keepWritten } from '../operations/keep';
import type { Parts } from '../operations/parts';
import { overwrite, type Written } from '../operations/put';
import { removeEntry } from '../operations/remove-entry';
import { sweep } from '../operations/sweep';
import { linkNames } from '../records/links';
import { BreakerOpen } from '../transport/breaker';
import { liveEntry, type BufferedWrite } from './buffered-write';
import type { Pace } from './pace';

const MAX_REFUSALS = 3;

/** The store keeps rejecting the write, so it was dropped and the old value was removed. */
export class GivenUp extends StoreError {}

/** Queues the write in call order at once, but skips it if it is unwanted when its turn comes. */
export async function land(
  parts: Parts,
  write: BufferedWrite,
  pace: Pace,
  isWanted: () => boolean,
) {
  const { near, gate, deadlines } = parts;
  const { name } = write;
  near.forget(name);
  const since = near.changes.clock;
  const send = async (): Promise<Written> => {
    if (!isWanted()) return {};
    return put(parts, write).catch((error) => judge(parts, write, error));
  };
  const written = await gate.change(name, linkNames(write.spec), () =>
    pace.run(send, write.refusals !== undefined),
  );
  if (written.entry && isWanted()) {
    keepWritten(parts, { ...written.entry, hits: write.entry!.hits }, since, written.reliesOn);
    deadlines.follow(written.entry);
  }
  if (written.before?.isWatched) await sweep(parts, name);
}

/** Whether a write that failed with this error may have reached the store, or still may. */
export function isInDoubt(error: unknown): boolean {
  return (error as Error).cause instanceof TimedOut;
}

async function put(parts: Parts, write: BufferedWrite): Promise<Written> {
  const { name } = write;
  const live = liveEntry(write);
  if (live) {
    const { value, createdAt, updatedAt, expiresAt } = live;
    const notice = { type: 'set', name } as const;
    const freshFor = expiresAt - Date.now();
    return overwrite(parts, { spec: write.spec, value, createdAt, updatedAt, freshFor, notice });
  }
  const before = await removeEntry(parts, { type: 'delete', name });
  if (write.entry) parts.deadlines.follow(write.entry);
  return { before };
}

/**
 * Rethrows a write's error, or gives the write up if it keeps failing while the store still answers
 * reads of the same key.
 */
async function judge(parts: Parts, write: BufferedWrite, error: unknown): Promise<never> {
  const { name } = write;
  const isPassing =
    error instanceof BreakerOpen ||
    isInDoubt(error) ||
    (error instanceof StoreRefusal && !error.mayLast);
  if (!(error instanceof StoreError) || isPassing || !write.entry) throw error;
  write.refusals ??= 0;
  const isAnswering = await parts.transport.read([name], 'head').catch(ignore);
  if (!isAnswering || ++write.refusals < MAX_REFUSALS) throw error;

  const before = await removeEntry(parts, { type: 'delete', name });
  if (before?.isWatched) void sweep(parts, name);
  const { key } = write.spec;
  const problem = `it refused the buffered write of '${key}' ${MAX_REFUSALS} times, which is now dropped`;
  throw new GivenUp(problem, { key, cause: error });
}
