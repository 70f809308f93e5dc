// One buffered write: how it is made, and how it is sent to the store.
import { inherit, type Spec } from '../../../entries/entry';
import { jittered } from '../../../entries/timing';
import { StoreError } from '../../../errors';
import { ignore } from '../../../util/promises';
import { BreakerOpen, StoreRefusal, TimedOut } from '../../failures';
import type { Admitted } from '../gate/gate';
import { keepWritten } from '../operations/coherence';
import type { Parts } from '../operations/parts';
import { removeEntry } from '../operations/publish';
import { overwrite, type Written } from '../operations/put';
import { sweep } from '../operations/sweep';
import {
  decodeEntry,
  draftOf,
  encodeEntry,
  linkNames,
  type StoredEntry,
} from '../records/stored-entry';
import { Window } from '../transport/window';

const MAX_REFUSALS = 3;
const FIRST_LIMIT = 16;
const TOP_LIMIT = 1000;

/** A write whose call has resolved, but which the store has not acknowledged yet. */
export interface BufferedWrite {
  readonly name: Admitted;
  readonly spec: Spec;
  /** Absent if the write was invalidated. It must then still delete the value that it replaced. */
  entry?: StoredEntry;
  readonly bytes: number;
  /** Whether `createdAt` is final, because we know whether the write replaces an entry. */
  isDated?: boolean;
  /** Set while the write is in flight. */
  sending?: Promise<void>;
  /** A later change is queued behind this write, so reads must not be answered from it. */
  isFollowed?: boolean;
  /** How many times the store has rejected this write while answering other calls. */
  refusals?: number;
}

/** Encodes the value now, so that a bad one fails its own call and mutation has no effect. */
export function prepare(
  parts: Parts,
  name: Admitted,
  whole: Spec,
  value: unknown,
  earlier?: BufferedWrite,
  replaced?: StoredEntry,
): BufferedWrite {
  const { host, transport, ids } = parts;
  // If the earlier buffered write has expired or been invalidated, inherit nothing, even though the
  // store may still hold its tags and dependencies.
  const spec =
    earlier && !replaced ? inherit(whole, { ...whole, tags: [], dependencies: [] }) : whole;
  const isDated = earlier ? earlier.isDated || !replaced : !!replaced;
  const { key } = spec;
  const { serializer } = host.settings;
  const freshFor = jittered(spec.timing, spec.ttl);
  const expiresAt = Date.now() + freshFor;
  const draft = draftOf(spec, value);
  const { head, body } = encodeEntry(draft, serializer, transport.backend.holdsBytes);
  const { createdAt } = replaced ?? {};
  const cell = { head: JSON.stringify(head), body, freshFor, version: ids.next(), createdAt };
  const bytes = key.length + cell.head.length + body.length;
  const entry = decodeEntry(key, cell, { expiresAt, expiredBy: expiresAt }, serializer, head);
  return { name, spec: { ...spec, metadata: entry.details?.spec.metadata }, entry, bytes, isDated };
}

export function liveEntry(write: BufferedWrite | undefined): StoredEntry | undefined {
  return write?.entry && write.entry.expiresAt > Date.now() ? write.entry : undefined;
}

/** The store keeps rejecting the write, so it was dropped and the old value was removed. */
export class GivenUp extends StoreError {}

/** Queues the write in call order at once, but skips it if it is unwanted when its turn comes. */
export async function land(
  parts: Parts,
  write: BufferedWrite,
  throttle: Throttle,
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
    throttle.run(send, write.refusals !== undefined),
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
  const isAnswering = await parts.transport.readOne(name, 'head').catch(ignore);
  if (!isAnswering || ++write.refusals < MAX_REFUSALS) throw error;

  const before = await removeEntry(parts, { type: 'delete', name });
  if (before?.isWatched) void sweep(parts, name);
  const { key } = write.spec;
  const problem = `it refused the buffered write of '${key}' ${MAX_REFUSALS} times, which is now dropped`;
  throw new GivenUp(problem, { key, cause: error });
}

/** Adapts the number of concurrent writes so that each finishes well within the timeout. */
export class Throttle {
  readonly #window = new Window(FIRST_LIMIT);
  #slowedAt = 0;

  constructor(private readonly timeout: () => number) {}

  /** Runs a task when there is room. With `goesAlone`, no other buffered write runs beside it. */
  run<T>(task: () => Promise<T>, goesAlone: boolean): Promise<T> {
    return this.#window.run(goesAlone ? TOP_LIMIT : 1, 0, () => {
      const startedAt = Date.now();
      return task().finally(() => this.#adjust(startedAt));
    });
  }

  /** The limit doubles over each wave of fast writes, and halves after a slow one. */
  #adjust(startedAt: number): void {
    const window = this.#window;
    const share = (Date.now() - startedAt) / this.timeout();
    if (share < 1 / 5) window.maxCells = Math.min(window.maxCells + 1, TOP_LIMIT);
    else if (share > 1 / 2 && startedAt >= this.#slowedAt) {
      window.maxCells = Math.ceil(window.maxCells / 2);
      this.#slowedAt = Date.now();
    }
  }
}
