// The three kinds of write: a plain write is unconditional, a load's write needs its lease, and an
// in-place change applies only over the version that it read (compare-and-set).
import { inherit, type Spec } from '../../../entries/entry';
import {
  FILL,
  isInPlace,
  OWN_LOAD,
  type InPlaceChange,
  type PendingWrite,
} from '../../../entries/pending-write';
import { jittered } from '../../../entries/timing';
import { StoreError } from '../../../errors';
import { sleep } from '../../../platform/timer';
import { ignore } from '../../../util/promises';
import type { Admitted } from '../gate/gate';
import type { Host } from '../host';
import type { Lease } from '../leases/lease';
import { isKey } from '../records/names';
import { linkNames, type StoredEntry } from '../records/stored-entry';
import { followExpiry, keepWritten } from './coherence';
import type { Parts } from './parts';
import { overwrite, put, putLeased, type Applied, type Write, type Written } from './put';
import { sweep } from './sweep';

const LONGEST_PAUSE = 20;

/** How many times each in-place change has lost to a concurrent write. */
const conflicts = new WeakMap<InPlaceChange, number>();

export async function writeValue(
  parts: Parts,
  name: Admitted,
  spec: Spec,
  value: unknown,
  pending?: PendingWrite,
) {
  const { host, near, gate, leases } = parts;
  const lease = pending && leases.of(pending);
  if (pending?.load && !lease?.isLoading && !host.settings.disabled) return refuseUnleased(pending);
  lease?.sourceReturned();
  // An in-place change may be refused, so it replaces nothing until it has applied.
  const inPlace = isInPlace(pending) && pending;
  const registered = inPlace ? undefined : replaceSource(parts, spec, pending);
  if (!inPlace) supersede(host, spec.key, pending);

  near.forget(name);
  const since = near.changes.clock;
  const write = writeOf(name, spec, value, pending);
  const written = await gate.change(name, linkNames(spec), () => {
    if (lease) return putLoaded(parts, write, lease);
    return inPlace ? putInPlace(parts, write, inPlace) : overwrite(parts, write);
  });
  if (!written.entry) return refused(parts, pending);

  pending?.encoded?.(value, written.entry);
  if (inPlace) supersede(host, spec.key, pending);
  keepWritten(parts, written.entry, since, written.reliesOn);
  const hasOutdated = announce(parts, write, written, pending);
  if (hasOutdated && written.before.isWatched) await sweep(parts, name);
  if (registered) await registered;
  return true;
}

/** Without a lease, we cannot tell whether the value was invalidated while it loaded. */
function refuseUnleased({ key, isExplicit }: PendingWrite): false {
  if (!isExplicit) return false;
  throw new StoreError('it could not be reached when the source began', { key });
}

function writeOf(name: string, spec: Spec, value: unknown, pending?: PendingWrite): Write {
  const type = pending?.isRefresh ? 'refetch' : 'set';
  const keepsSources = !!(isInPlace(pending) || spec.source || spec.readThrough);
  const freshFor = jittered(spec.timing, spec.ttl);
  return { spec, value, freshFor, notice: { type, name, keepsSources } };
}

/** Tells this cache of a stored write. Returns whether it has outdated the entry's dependents. */
function announce(parts: Parts, write: Write, { entry, before }: Applied, cause?: PendingWrite) {
  const { host, events } = parts;
  const replaced = before.head !== undefined;
  const isChanged = !cause?.isUnchanged;
  host.counts.sets++;
  followExpiry(parts, entry);
  if (isChanged) host.outdate({ key: entry.key, kind: replaced ? 'changed' : 'appeared', cause });
  events.written(write.notice, entry, replaced);
  return isChanged;
}

/** Cancels our earlier pending writes and loads of a key. A load cancels none: leases decide. */
export function supersede(host: Host, key: string, pending?: PendingWrite): void {
  if (pending?.isExplicit !== false) host.supersede(key, pending?.rank ?? Infinity, pending);
}

/** Handles a write that did not apply: an in-place change is retried, and a load is cancelled. */
export async function refused({ host, leases }: Parts, pending?: PendingWrite): Promise<false> {
  const lease = pending && leases.of(pending);
  if (isInPlace(pending)) await backOff(pending);
  else if (lease) leases.lost(lease);
  else if (pending) host.cancel(pending);
  return false;
}

/** From the second conflict on, waits a random time so that the writers do not collide again. */
async function backOff(change: InPlaceChange): Promise<void> {
  const count = (conflicts.get(change) ?? 0) + 1;
  conflicts.set(change, count);
  change.hasConflict = true;
  const pause = Math.random() * Math.min(count, LONGEST_PAUSE);
  if (count > 1) await sleep(pause);
}

/**
 * Registers or drops the key's source, since an overwrite replaces that too. The source of a plain
 * `getOrSet` is not registered: it lives only with the near copy. Resolves once any message from
 * another cache is known to be newer than the source.
 */
export function replaceSource({ sources, transport }: Parts, spec: Spec, pending?: PendingWrite) {
  if (pending?.rank === OWN_LOAD) return undefined;
  if (spec.source && (spec.autoRefetch || !spec.readThrough))
    return sources.register(spec, transport.catchUp().catch(ignore));
  if (pending?.rank !== FILL) sources.drop([spec.key]);
  return undefined;
}

/** The version that an in-place change read, or `''` for no entry. */
export function baseVersion({ base }: InPlaceChange): string {
  return (base as Partial<StoredEntry> | undefined)?.version ?? '';
}

/** The fields that give a write the same links as the entry that it replaces. */
export function sameInputs({ links, details }: StoredEntry) {
  return { links, recordedInputs: details?.recordedInputs };
}

async function putLoaded(parts: Parts, write: Write, lease: Lease): Promise<Written> {
  const { value, freshFor, notice } = write;
  const { recordedInputs, isUnchanged } = lease.load;
  // The source may have returned while its read of a dependency was still in flight.
  if (recordedInputs) await lease.quiet();
  const spec = inherit(write.spec, lease.spec);
  let links = [...lease.links.values()];
  if (lease.replaces || lease.load.spec.fromValue?.tags) {
    // The lease is also linked to the old value's tags. Keep only those of the new value.
    const names = new Set(linkNames(spec));
    links = links.filter(({ name }) => isKey(name) || names.has(name));
  }
  const loaded = { spec, value, freshFor, notice, lease, links, recordedInputs };
  return putLeased(parts, loaded, { keepMark: isUnchanged });
}

async function putInPlace(parts: Parts, write: Write, change: InPlaceChange): Promise<Written> {
  const ifVersion = baseVersion(change);
  if (change.expiresAt === undefined) return put(parts, write, { ifVersion });
  const freshFor = change.expiresAt - Date.now();
  const kept = { ...write, ...sameInputs(change.base as StoredEntry), freshFor };
  return put(parts, kept, { ifVersion, keepDeadline: true });
}
