import { isLive, type Entry, type Spec } from '../entries/entry';
import { graceOf, type Timing } from '../entries/timing';
import type { ReadCall } from '../middleware/middleware';
import { withDeadline } from '../platform/timer';
import type { Load } from '../sources/load';
import { ignore } from '../util/promises';
import type { Core } from './core';

/** An expired value that a read-through call may fall back on. */
export interface Stale {
  readonly entry: Entry;
  /** The value after middleware has decoded it. */
  readonly value: unknown;
  /** The entry's timing options, overridden by the call's. */
  readonly timing: Timing;
}

export function staleOf(spec: Spec, entry: Entry | undefined, value: unknown): Stale | undefined {
  if (value === undefined || entry?.value === undefined || isLive(entry)) return undefined;
  return { entry, value, timing: { ...entry.details?.spec.timing, ...spec.timing } };
}

function isWithin({ entry }: Stale, window = 0): boolean {
  return Date.now() < entry.expiresAt + window;
}

export function mayRevalidate(stale: Stale): boolean {
  return !stale.entry.isLastResort && isWithin(stale, stale.timing.staleWhileRevalidate);
}

/** Whether to serve the stale value without a load, because the source failed recently. */
export function isBackingOff(core: Core, stale: Stale): boolean {
  const { staleBackoff, staleWhileRevalidate, staleIfError } = stale.timing;
  return (
    !!staleBackoff &&
    (isWithin(stale, staleWhileRevalidate) || isWithin(stale, staleIfError)) &&
    core.refresher.backoffs.covers(stale.entry)
  );
}

/** Waits for a load. If it is slow or fails, returns the stale value if its window allows. */
export async function loadOrFallBack(
  core: Core,
  load: Load,
  result: Promise<unknown>,
  stale: Stale,
  call: ReadCall & { signal?: AbortSignal },
): Promise<unknown> {
  const { timing } = stale;
  try {
    const isLate =
      timing.softTimeout &&
      (await withDeadline(result.then(ignore), timing.softTimeout, () => true));
    if (!isLate || !(await canStillServe(core, load, stale, graceOf(timing, stale.entry.ttl)))) {
      return core.pipeline.copyValue(await result);
    }
    core.refresher.leave(load, timing);
  } catch (error) {
    if (call.signal?.aborted || !(await canStillServe(core, load, stale, timing.staleIfError)))
      throw error;
    core.refresher.reportOnce(load, error);
  }
  call.outcome = 'stale';
  return stale.value;
}

/** Rechecks a stale value after a wait: it may be invalidated, replaced or past its window. */
async function canStillServe(core: Core, { key, spec }: Load, stale: Stale, window?: number) {
  const current = isWithin(stale, window) ? await core.pipeline.read(key, 'look', spec) : undefined;
  // After `expireByTag` two values can have the same `updatedAt`, so compare `details` too. That
  // works only in memory: a store creates new details on each read.
  const isSame =
    current?.updatedAt === stale.entry.updatedAt &&
    (!!core.store || current.details === stale.entry.details);
  return isSame && current.value !== undefined;
}
