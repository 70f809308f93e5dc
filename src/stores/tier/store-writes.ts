// How each kind of write reaches the store: a plain one over anything, a load's under its lease, and
// one that changes a value in place only over the version that it read.
import { ignore } from '../../awaitable';
import { inherit, type Spec } from '../../entries/entry';
import { ENTRY_LOAD, FILL, type Ticket } from '../../entries/tickets';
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

export async function writeValue(parts: Parts, spec: Spec, value: unknown, ticket?: Ticket) {
  const { near, order, claims, reader, writer } = parts;
  const { key } = spec;
  const name = nameOf(KEY, key);
  const claim = ticket && claims.of(ticket);
  if (ticket?.load && !claim?.isLoading && !parts.settings.disabled) {
    // Without a lease, nothing says that the value has not been invalidated.
    if (ticket.order <= FILL) return false;
    throw new StoreError('it could not be reached when the source began', { key });
  }
  if (claim) claim.state = 'writing';
  const isInPlace = !!ticket?.kept;
  const registered = isInPlace ? undefined : replaceSource(parts, spec, ticket);
  if (!isInPlace) supersede(parts, key, ticket);

  near.forget(name);
  const since = near.clock;
  const type = ticket?.isRefresh ? 'refetch' : 'set';
  const notice = { type, name, keepsSources: isInPlace || !!spec.source } as const;
  const write = { spec, value, freshFor: jittered(spec.timing, spec.ttl), notice, terms: {} };
  const { entry, before, reliesOn } = await order.change(name, linkNames(spec), () => {
    if (claim) return putLoaded(parts, write, claim);
    return isInPlace ? putInPlace(parts, write, ticket) : writer.overwrite(write);
  });
  if (!entry) return refused(parts, ticket!);

  if (ticket) ticket.landed = entry;
  if (isInPlace) supersede(parts, key, ticket);
  if (reliesOn && near.isUnchanged([name, ...reliesOn], since, entry.version))
    reader.keepNear(entry, reliesOn);
  parts.counts.sets++;
  parts.sources.timeBy(entry);
  parts.deadlines.follow(entry);
  if (!ticket?.unchanged)
    claims.outdate({ key, kind: before!.head === undefined ? 'appeared' : 'changed', ticket });
  parts.events.written(notice, entry);
  if (before!.isWatched && !ticket?.unchanged) await parts.remover.sweep(name);
  if (registered) await registered;
  return true;
}

/** Cancels this cache's earlier writes and loads of a key. Between loads, the lease decides. */
export function supersede({ claims }: Parts, key: string, ticket?: Ticket): void {
  const order = ticket?.order ?? Infinity;
  if (order > FILL) claims.supersede(key, order, ticket);
}

/** A write that did not apply: a change in place is tried again, and a load is given up. */
export async function refused({ claims }: Parts, ticket: Ticket): Promise<false> {
  if (!ticket.kept) claims.cancel(ticket);
  else if (++ticket.conflicts > 1) {
    // A random pause, so that processes that collided do not collide again.
    const pause = Math.random() * Math.min(ticket.conflicts, LONGEST_PAUSE);
    await new Promise<void>((resolve) => startTimer(resolve, pause, true));
  }
  return false;
}

/**
 * An overwrite replaces the source too. That of a plain `getOrSet` lives only with the near copy.
 * Resolves once a notice from another cache can be taken as newer than the source.
 */
export function replaceSource({ sources, connection }: Parts, spec: Spec, ticket?: Ticket) {
  if (ticket?.order === ENTRY_LOAD) return undefined;
  if (spec.source && (spec.autoRefetch || !spec.readThrough))
    return sources.register(spec, connection.catchUp().catch(ignore));
  if (ticket?.order !== FILL) sources.drop([spec.key]);
  return undefined;
}

/** The version that an in-place change read, or `''` for no entry. */
export function baseVersion({ base }: Ticket): string {
  return (base as Partial<StoredEntry> | undefined)?.version ?? '';
}

/** What a write needs to rest on the same things as the entry that it replaces. */
export function sameFoundations({ links, details }: StoredEntry) {
  return { links, recorded: details?.recorded };
}

async function putLoaded({ writer }: Parts, write: Write, claim: Claim): Promise<Written> {
  const { recorded, unchanged } = claim.load.ticket;
  await claim.quiet();
  const written = await writer.put({
    ...write,
    spec: inherit(write.spec, claim.spec),
    version: claim.version,
    links: [...claim.links.values()],
    recorded,
    terms: { ifLease: claim.version, keepMark: unchanged },
  });
  if (written.entry) claim.state = 'written';
  return written;
}

function putInPlace({ writer }: Parts, write: Write, ticket: Ticket): Promise<Written> {
  const ifVersion = baseVersion(ticket);
  if (ticket.expiresAt === undefined) return writer.put({ ...write, terms: { ifVersion } });
  return writer.put({
    ...write,
    ...sameFoundations(ticket.base as StoredEntry),
    freshFor: ticket.expiresAt - Date.now(),
    terms: { ifVersion, keepDeadline: true },
  });
}
