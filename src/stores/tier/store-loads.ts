// How one process in a fleet comes to run a key's source, while the others wait and adopt its value.
import { inherit } from '../../entries/entry';
import type { PendingWrite } from '../../entries/pending-write';
import { RunCacheError, StoreError } from '../../errors';
import type { Load } from '../../sources/load';
import { startTimer } from '../../time/timer';
import type { Claim } from './claim';
import { linkNames } from './links';
import { KEY, nameOf } from './names';
import type { Parts } from './parts';
import { writeSource } from './store-amends';
import type { StoredEntry } from './stored-entry';

/** A waiter is woken by a notice. This is in case it misses one. */
const LONGEST_WAIT = 1000;
/** How long a load that began while the store was down is shared. */
const UNLEASED_SHARING = 750;

/** What the store turned out to hold. `adopted` is set if that answers the load. */
interface Found {
  entry?: StoredEntry;
  adopted?: { value: unknown };
}

export async function loadOnce(parts: Parts, load: Load, callSource: () => unknown) {
  const { spec } = load;
  let adopted: Found['adopted'];
  try {
    if (!parts.settings.disabled) ({ adopted } = await contend(parts, load));
  } catch (error) {
    if (!(error instanceof StoreError)) throw error;
    parts.report(error, load.key);
    // With no lease to lose, the load would never learn of an invalidation, so later readers may not join it.
    if (!load.isExplicit && load.isLive)
      load.onClose(startTimer(() => parts.claims.cancel(load), UNLEASED_SHARING));
  }
  if (!adopted) return load.isWanted && !load.isAborted ? callSource() : undefined;
  const bringsSource = load.isExplicit || (!load.isByOwnSource && spec.autoRefetch);
  if (bringsSource && !load.isClosed) await writeSource(parts, spec, load);
  return adopted.value;
}

/** Reads a key for a source, whose result then rests on it. */
export async function readInput(
  parts: Parts,
  call: PendingWrite,
  key: string,
  read: () => unknown,
) {
  const { core, claims, order, near } = parts;
  const name = nameOf(KEY, key);
  const claim = claims.of(call);
  core.memory.record(call, key);
  await order.before([name]);
  if (!claim?.isLoading) return read();
  try {
    const { version } = await claim.link(name);
    // A copy whose notice is still on its way would be older than the mark.
    if (near.last(key)?.version !== version) near.forget(name);
  } catch (error) {
    claims.cancel(call);
    parts.report(error, key);
  }
  const value = await read();
  const link = claim.links.get(name);
  if (link && !link.stale && value === undefined) link.missing = true;
  return value;
}

/** Resolves with another process's value, or with none once the source should run here. */
async function contend(parts: Parts, load: Load): Promise<Found> {
  const { claims, order, patternDeletes } = parts;
  const name = nameOf(KEY, load.key);
  let claim: Claim | undefined;
  let outdated: string | undefined;

  for (let attempt = 0; ; attempt++) {
    await patternDeletes.before(load.key);
    await order.before([name, ...linkNames(load.spec)]);
    if (!load.isLive || load.isAborted) break;
    claim ??= claims.open(load);
    const change = claims.nextChange(name);
    try {
      const { applied, before } = await claim.take();
      if (attempt === 0 && load.isForced) outdated = before.version;
      // An eager `set` is a write of its own source's value, so no other will do.
      const mustRun = load.isForced && (load.isExplicit || (applied && attempt === 0));
      const suits = (version?: string) => !mustRun && version !== outdated;
      const mayAdopt = before.freshFor! > 0 && suits(before.version);
      const isWorthReading = before.head !== undefined && (applied || mayAdopt);
      const found = isWorthReading ? await look(parts, load, suits) : {};
      if (found.adopted) return found;
      if (!load.isLive) break;
      // Reading a void entry removes it, and the lease with it.
      if (applied && (found.entry || !isWorthReading || (await claim.take()).applied)) {
        await begin(parts, claim, found.entry);
        return {};
      }
      load.releaseBatch();
      await change.within(Math.min(before.leasedFor ?? 0, pollInterval(parts, attempt)));
    } finally {
      change.stop();
    }
  }
  // What cancelled the load may be a write, whose value its readers can have.
  if (!load.hasReaders || parts.isClosed) return {};
  await order.before([name]);
  return look(parts, load, (version) => version !== outdated);
}

/** Reads the stored entry, and adopts it if it is fresh, suits the load and can be decoded. */
async function look(parts: Parts, load: Load, suits: (version: string) => boolean): Promise<Found> {
  // What is read may be invalidated on its way here, so no later reader may join.
  const dispel = load.doubt();
  try {
    const entry = await parts.reader.fetch(load.key, true).catch((error) => {
      // A record that cannot be read is loaded afresh.
      if (!(error instanceof RunCacheError) || error instanceof StoreError) throw error;
      return undefined;
    });
    if (!entry || entry.details?.stale || !suits(entry.version)) return { entry };
    const isNeeded = load.hasReaders || load.isExplicit;
    const value = isNeeded ? await decode(parts, entry) : undefined;
    if (isNeeded && value === undefined) return { entry };
    load.adopt(entry.value);
    return { entry, adopted: { value } };
  } finally {
    dispel();
  }
}

/** Tells the load what it really replaces, and links it before its source runs. */
async function begin(parts: Parts, claim: Claim, entry: StoredEntry | undefined): Promise<void> {
  const { sources } = parts;
  const { load } = claim;
  const { key } = load;
  const seen = (load.previous as Partial<StoredEntry> | undefined)?.version;
  const replaces = entry && sources.complete(key, entry);
  const isKnown =
    entry && load.staleValue !== undefined && (seen ?? entry.version) === entry.version;
  load.replace(isKnown ? load.staleValue : entry && (await decode(parts, entry)), replaces);
  const spec = (load.isByOwnSource && sources.specOf(key)) || load.spec;
  await claim.begin(inherit(spec, entry?.details?.spec));
}

function decode({ core }: Parts, entry: StoredEntry): unknown {
  return core.pipeline.decode(entry.key, entry.value, entry);
}

function pollInterval({ connection }: Parts, attempt: number): number {
  const hasNotices = connection.backend.nearTTL === undefined;
  return hasNotices ? LONGEST_WAIT : Math.min(10 * 2 ** attempt, LONGEST_WAIT / 4);
}
