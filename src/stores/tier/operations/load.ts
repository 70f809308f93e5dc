// Stampede protection across processes: one takes the lease and runs the key's source, while the
// others wait and adopt its value.
import { inherit } from '../../../entries/entry';
import type { PendingWrite } from '../../../entries/pending-write';
import { RunCacheError, StoreError } from '../../../errors';
import { startTimer } from '../../../platform/timer';
import type { Load } from '../../../sources/load';
import { ignore } from '../../../util/promises';
import type { Cell } from '../../backend';
import { Lease } from '../leases/lease';
import { DEFAULT_STALENESS } from '../near-cache/trust';
import { isKey, KEY, nameOf } from '../records/names';
import { checkLinks, holdsEntry, linkNames, type StoredEntry } from '../records/stored-entry';
import type { Transport } from '../transport/transport';
import { findLinkedCells } from './coherence';
import { maxStaleness } from './joining';
import { expectTags } from './late-tags';
import type { Parts } from './parts';
import { publish } from './publish';
import { endLease, writeSource } from './rewrite';
import { discard } from './sweep';
import { mayLoadAside, pollUnkept, signalUnkept } from './unkept';

/** A waiter is normally woken by an invalidation message. This timeout covers a missed one. */
const LONGEST_WAIT = 1000;

/** What the store held. `adopted` is set if that value can be used as the load's result. */
interface Found {
  entry?: StoredEntry;
  adopted?: { value: unknown };
}

/** The state of a load's attempts to get its key's lease. */
interface Contest {
  readonly load: Load;
  round: number;
  /** The version that a forced load is meant to replace, and so must not adopt. */
  unwanted?: string;
}

export async function load(parts: Parts, load: Load, callSource: () => unknown) {
  const { host } = parts;
  let adopted: Found['adopted'];
  try {
    if (!host.settings.disabled) adopted = await leaseOrAdopt(parts, load);
  } catch (error) {
    if (!(error instanceof StoreError)) throw error;
    host.report(error, load.key);
    if (!load.isExplicit && load.isLive) cancelWhenOld(parts, load);
  }
  if (!adopted) {
    load.usesDataFrom(Date.now());
    return load.isWanted && !load.isAborted ? callSource() : undefined;
  }
  const bringsSource = load.isExplicit || (!load.isByOwnSource && load.spec.autoRefetch);
  if (bringsSource && !load.isClosed) await writeSource(parts, load.spec, load);
  return adopted.value;
}

/** A load with no lease stores nothing, so it is of no use once new readers may not join it. */
function cancelWhenOld(parts: Parts, load: Load): void {
  const bound = maxStaleness(parts);
  const delay = bound === Infinity ? DEFAULT_STALENESS : Math.max(bound, DEFAULT_STALENESS);
  load.onClose(startTimer(() => parts.host.cancel(load), delay));
}

/** Resolves with another process's value, or with `undefined` once the source should run here. */
async function leaseOrAdopt(parts: Parts, load: Load): Promise<Found['adopted']> {
  const { host, leases, gate } = parts;
  const name = nameOf(KEY, load.key);
  // The read that missed may have taken the lease already.
  const early = leases.of(load);
  if (early?.state === 'held' && load.isLive) return void (await begin(parts, early));
  leases.endUnused(name);
  gate.admit(load.key, load.spec.dependencies);

  const contest: Contest = { load, round: 0 };
  for (; ; contest.round++) {
    await gate.beforeLoad(name, linkNames(load.spec));
    if (!load.isLive || load.isAborted) break;
    const found = await takeTurn(parts, leases.of(load) ?? openLease(parts, load), contest);
    if (found) return found.adopted;
  }

  // The load was cancelled. If a write did that, its readers can use the written value.
  if (!load.hasReaders || host.isClosed || load.isOverriding) return undefined;
  await gate.changesTo(name);
  return (await look(parts, load, (version) => version !== contest.unwanted)).adopted;
}

/** Asks for the lease once. Resolves with `undefined` if the caller should try again. */
async function takeTurn(parts: Parts, lease: Lease, contest: Contest): Promise<Found | undefined> {
  const { load, round } = contest;
  const change = parts.leases.nextChange(lease.name);
  // News that comes during this turn may be of the very holder that refuses us.
  const { followsUnkept } = lease;
  try {
    const { applied, before } = await lease.take();
    if (round === 0 && load.isForced) contest.unwanted = before.version;
    if (load.isOverriding && load.isLive && !applied)
      return void (await endLease(parts, lease.name, before));

    const suits = suitableVersions(contest, applied);
    const hasEntry = holdsEntry(before);
    const isWorthReading = hasEntry && (applied || (before.freshFor > 0 && suits(before.version)));
    const found = isWorthReading ? await look(parts, load, suits) : {};
    if (found.adopted) return found;
    if (!load.isLive) return undefined;

    // Reading an invalidated entry removes it and ends the lease, so we must take that again.
    const wasVoid = hasEntry && !found.entry;
    if (applied && (!wasVoid || (await lease.take()).applied)) {
      await begin(parts, lease, found.entry);
      return found;
    }
    load.releaseBatch();
    if (!applied && mayLoadAside(parts, load)) {
      if (followsUnkept) return loadAside(parts, load);
      if (!parts.transport.hasNotices) await pollUnkept(parts, lease);
      if (lease.followsUnkept) return undefined;
    }
    await change.within(timeToWait(parts.transport, before, round));
    return undefined;
  } finally {
    change.stop();
  }
}

/** With no lease a load would not hear of invalidations, so it serves only its present readers. */
function loadAside({ host }: Parts, load: Load): Found {
  host.cancel(load);
  return {};
}

/** Which stored versions a load may adopt. An eager `set` must store its own source's value. */
function suitableVersions({ load, round, unwanted }: Contest, hasLease: boolean) {
  const mustRun =
    load.isForced && (load.isExplicit || load.isOverriding || (hasLease && round === 0));
  return (version?: string) => !mustRun && version !== unwanted;
}

/** Reads the stored entry, and adopts it if it is fresh, suits the load and can be decoded. */
async function look(parts: Parts, load: Load, suits: (version: string) => boolean): Promise<Found> {
  // The value may be invalidated while in flight, so no new reader may join during the read.
  const dispel = load.doubt();
  try {
    const entry = await parts.reads.fetch(load.key, 'use').catch((error) => {
      // Treat a record that cannot be decoded as a miss, and load it afresh.
      if (!(error instanceof RunCacheError) || error instanceof StoreError) throw error;
      return undefined;
    });
    if (!entry || entry.details?.stale || !suits(entry.version)) return { entry };
    const isNeeded = load.hasReaders || load.isExplicit;
    const value = isNeeded ? await parts.host.decodeValue(entry) : undefined;
    if (isNeeded && value === undefined) return { entry };
    load.adopt(entry.value);
    return { entry, adopted: { value } };
  } finally {
    dispel();
  }
}

/**
 * Gives the load the entry that it actually replaces, and records the versions of its tags and
 * dependencies before the source runs.
 */
async function begin(parts: Parts, lease: Lease, entry?: StoredEntry): Promise<void> {
  const { host, sources, leases, gate } = parts;
  const { load } = lease;
  const { key } = load;
  const replaces = entry && sources.complete(key, entry);
  const old = entry && (hasDecoded(load, entry) ? load.staleValue : await host.decodeValue(entry));
  load.replace(old, replaces);
  lease.replaces = entry;
  if (!load.isLive) return;

  const spec = (load.isByOwnSource && sources.specOf(key)) || load.spec;
  lease.spec = inherit(spec, entry?.details?.spec);
  // Link the old entry's tags too, since `expireByTag` finds a refresh through their indexes.
  const oldTags = entry?.links.map(({ name }) => name).filter((name) => !isKey(name)) ?? [];
  const names = new Set([...linkNames(lease.spec), ...oldTags]);
  const unlinked = [...names].filter((name) => !lease.links.has(name));
  const retried = gate.beforeLinking(lease.name, unlinked);
  if (retried) await retried;
  // If the lease has been released, nothing would clean up the links added below.
  if (!load.isLive) return;
  if (unlinked.length > 0) await Promise.all(unlinked.map((name) => lease.link(name)));
  if (load.spec.fromValue?.tags) await expectTags(parts, load);
  leases.expose(lease, lease.links.keys());
  lease.sourceStarted();
}

function hasDecoded({ previous, staleValue }: Load, { version }: StoredEntry): boolean {
  const seen = (previous as Partial<StoredEntry> | undefined)?.version ?? version;
  return staleValue !== undefined && seen === version;
}

/** Reads a key on behalf of a source, having noted its version in the load's lease. */
export async function readInput(
  parts: Parts,
  write: PendingWrite,
  key: string,
  read: () => unknown,
) {
  const { host, leases, gate, near } = parts;
  const name = nameOf(KEY, key);
  const lease = leases.of(write);
  await gate.changesTo(name);
  if (!lease?.isLoading) {
    // A near copy is only as recent as the last message that is known to have arrived.
    if (near.get(key)) (write as Load).usesDataFrom(near.trust.heardUpTo(maxStaleness(parts)));
    return read();
  }
  try {
    const retried = gate.beforeLinking(lease.name, [name]);
    if (retried) await retried;
    if (!lease.isLoading) return read();
    const { version } = await lease.link(name);
    leases.expose(lease, [name]);
    // Drop a near copy of another version: its invalidation message may still be in flight, and the
    // source must not read a value older than the version we just recorded.
    if (near.last(key)?.version !== version) near.forget(name);
  } catch (error) {
    host.cancel(write);
    host.report(error, key);
  }
  const value = await read();
  const link = lease.links.get(name);
  if (link && !link.stale && value === undefined) link.missing = true;
  return value;
}

function timeToWait({ hasNotices }: Transport, { leasedFor }: Cell, round: number): number {
  const pollInterval = hasNotices ? LONGEST_WAIT : Math.min(10 * 2 ** round, LONGEST_WAIT / 4);
  return Math.min(leasedFor ?? 0, pollInterval);
}

/** Creates a lease object for an open load. It does not take the lease in the store yet. */
export function openLease({ leases, ids, transport, watchers }: Parts, load: Load): Lease {
  return leases.add(new Lease(load, ids.next(), transport, watchers, leases.nextSpan));
}

/**
 * Whether the dependencies of a lease are themselves still valid. A cascade would have told the
 * lease, but none starts from a key or an index that the store has evicted.
 */
export async function checkDeepLinks(parts: Parts, { name, version, links }: Lease) {
  const inputs = [...links.values()].filter((link) => isKey(link.name));
  const { cells } = await findLinkedCells(parts, inputs);
  const { broken } = checkLinks({ name, version, links: inputs }, cells);
  // If the invalid dependency stayed, the next load would be lost to it too.
  if (broken && broken.name !== name) await parts.gate.track(discard(parts, broken));
  return !broken;
}

/** Releases an unused lease and its reverse-index entries. If that fails, they simply expire. */
export function giveBack(parts: Parts, lease: Lease): void {
  const { gate, watchers } = parts;
  const { name, version: token } = lease;
  const release = async () => {
    // The release must not overtake the load's own write.
    await Promise.all([lease.quiet(), gate.changesTo(name)]);
    if (!lease.needsRelease) return;
    const isUnkept = (lease.hasRunSource && lease.load.isUnkept) || undefined;
    await publish(parts, { type: 'release', token }, { type: 'release', name, isUnkept });
    if (isUnkept) await signalUnkept(parts, lease);
    // A failed write may still apply, and would then need its reverse-index entries.
    if (lease.state !== 'writing') await watchers.remove([...lease.links.keys()], lease);
  };
  gate.track(release()).catch(ignore);
}
