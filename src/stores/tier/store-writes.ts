// How each kind of write reaches the store: a plain one over anything, a load's under its lease, and
// one that changes a value in place only over the version that it read.
import { ignore } from '../../awaitable';
import { inherit, type Spec } from '../../entries/entry';
import { isInPlace, type InPlaceChange } from '../../entries/in-place-change';
import { FILL, OWN_LOAD, type PendingWrite } from '../../entries/pending-write';
import { jittered } from '../../entries/timing';
import { StoreError } from '../../errors';
import { startTimer } from '../../time/timer';
import type { Claim } from './claim';
import { linkNames } from './links';
import { KEY, nameOf } from './names';
import type { Parts } from './parts';
import type { StoredEntry } from './stored-entry';
import type { Write, Written } from './writer';

const LONGEST_PAUSE = 20;

export async function writeValue(parts: Parts, spec: Spec, value: unknown, call?: PendingWrite) {
  const { near, order, claims, reader, writer } = parts;
  const { key } = spec;
  const name = nameOf(KEY, key);
  const claim = call && claims.of(call);
  if (call?.load && !claim?.isLoading && !parts.settings.disabled) {
    // Without a lease, nothing says that the value has not been invalidated.
    if (!call.isExplicit) return false;
    throw new StoreError('it could not be reached when the source began', { key });
  }
  if (claim) claim.state = 'writing';
  const inPlace = isInPlace(call) && call;
  const registered = inPlace ? undefined : replaceSource(parts, spec, call);
  if (!inPlace) supersede(parts, key, call);

  near.forget(name);
  const since = near.clock;
  const type = call?.isRefresh ? 'refetch' : 'set';
  const notice = {
    type,
    name,
    keepsSources: !!(inPlace || spec.source || spec.readThrough),
  } as const;
  const write = { spec, value, freshFor: jittered(spec.timing, spec.ttl), notice, terms: {} };
  const { entry, before, reliesOn } = await order.change(name, linkNames(spec), () => {
    if (claim) return putLoaded(parts, write, claim);
    return inPlace ? putInPlace(parts, write, inPlace) : writer.overwrite(write);
  });
  if (!entry) return refused(parts, call!);

  call?.encoded?.(value, entry);
  if (inPlace) supersede(parts, key, call);
  if (reliesOn && near.isUnchanged([name, ...reliesOn], since, entry.version))
    reader.keepNear(entry, reliesOn);
  parts.counts.sets++;
  parts.sources.timeBy(entry);
  parts.deadlines.follow(entry);
  if (!call?.isUnchanged)
    claims.outdate({ key, kind: before!.head === undefined ? 'appeared' : 'changed', cause: call });
  parts.events.written(notice, entry);
  if (before!.isWatched && !call?.isUnchanged) await parts.remover.sweep(name);
  if (registered) await registered;
  return true;
}

/** Cancels this cache's earlier writes and loads of a key. Between loads, the lease decides. */
export function supersede({ claims }: Parts, key: string, call?: PendingWrite): void {
  if (call?.isExplicit !== false) claims.supersede(key, call?.rank ?? Infinity, call);
}

/** A write that did not apply: a change in place is tried again, and a load is given up. */
export async function refused({ claims }: Parts, call: PendingWrite): Promise<false> {
  const conflicts = isInPlace(call) ? call.conflict() : 0;
  if (conflicts === 0) claims.cancel(call);
  else if (conflicts > 1) {
    // A random pause, so that processes that collided do not collide again.
    const pause = Math.random() * Math.min(conflicts, LONGEST_PAUSE);
    await new Promise<void>((resolve) => startTimer(resolve, pause, true));
  }
  return false;
}

/**
 * An overwrite replaces the source too. That of a plain `getOrSet` lives only with the near copy.
 * Resolves once a notice from another cache can be taken as newer than the source.
 */
export function replaceSource({ sources, connection }: Parts, spec: Spec, call?: PendingWrite) {
  if (call?.rank === OWN_LOAD) return undefined;
  if (spec.source && (spec.autoRefetch || !spec.readThrough))
    return sources.register(spec, connection.catchUp().catch(ignore));
  if (call?.rank !== FILL) sources.drop([spec.key]);
  return undefined;
}

/** The version that an in-place change read, or `''` for no entry. */
export function baseVersion({ base }: InPlaceChange): string {
  return (base as Partial<StoredEntry> | undefined)?.version ?? '';
}

/** What a write needs to rest on the same things as the entry that it replaces. */
export function sameFoundations({ links, details }: StoredEntry) {
  return { links, recorded: details?.recorded };
}

async function putLoaded({ writer }: Parts, write: Write, claim: Claim): Promise<Written> {
  const { recorded, isUnchanged } = claim.load;
  await claim.quiet();
  const written = await writer.put({
    ...write,
    spec: inherit(write.spec, claim.spec),
    version: claim.version,
    links: [...claim.links.values()],
    recorded,
    terms: { ifLease: claim.version, keepMark: isUnchanged },
  });
  if (written.entry) claim.state = 'written';
  return written;
}

function putInPlace({ writer }: Parts, write: Write, call: InPlaceChange): Promise<Written> {
  const ifVersion = baseVersion(call);
  if (call.expiresAt === undefined) return writer.put({ ...write, terms: { ifVersion } });
  return writer.put({
    ...write,
    ...sameFoundations(call.base as StoredEntry),
    freshFor: call.expiresAt - Date.now(),
    terms: { ifVersion, keepDeadline: true },
  });
}
