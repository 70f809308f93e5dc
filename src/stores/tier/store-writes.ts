// How each kind of write reaches the store: a plain one over anything, a load's under its lease, and
// one that changes a value in place only over the version that it read.
import { inherit, type Spec } from '../../entries/entry';
import { ENTRY_LOAD, FILL, type Ticket } from '../../entries/tickets';
import { jittered } from '../../entries/timing';
import { StoreError } from '../../errors';
import { startTimer } from '../../time/timer';
import type { Claim } from './claims';
import { linkNames } from './links';
import { KEY, nameOf } from './names';
import type { Parts } from './parts';
import type { StoredEntry } from './stored-entry';
import type { Write, Written } from './writer';

export async function writeValue(
  parts: Parts,
  spec: Spec,
  value: unknown,
  ticket?: Ticket,
): Promise<boolean> {
  const { core, near, order, sources, claims, announcer } = parts;
  const { key } = spec;
  const name = nameOf(KEY, key);
  const claim = ticket && claims.of(ticket);
  if (ticket?.load && claim?.state !== 'loading') {
    // Without a lease, nothing says that the value has not been invalidated.
    if (ticket.order <= FILL) return false;
    throw new StoreError('it could not be reached when the source began', { key });
  }
  if (claim) claim.state = 'writing';
  if (!ticket?.kept && ticket?.order !== ENTRY_LOAD) void adoptSource(parts, spec, ticket);
  if (!ticket?.kept) supersede(parts, key, ticket);

  near.forget(name);
  const since = near.clock;
  const type = ticket?.isRefresh ? 'refetch' : 'set';
  const notice = { type, keepsSources: !!(spec.source ?? ticket?.kept) } as const;
  const write: Write = {
    spec,
    value,
    freshFor: jittered(spec.timing, spec.ttl),
    notice,
    terms: {},
  };

  const { entry, before } = await order.change(name, linkNames(spec), async () => {
    const written = await send(parts, write, ticket, claim);
    if (claim && written.entry) claim.state = 'written';
    if (written.entry?.links.length === 0 && near.isUnchanged([name], since, written.entry.version))
      parts.reader.keepNear(written.entry);
    return written;
  });
  if (!entry) return refused(parts, ticket!);

  if (ticket?.kept) supersede(parts, key, ticket);
  core.counts.sets++;
  sources.timeBy(entry);
  announcer.expect(entry);
  if (!ticket?.unchanged)
    claims.outdate({ key, kind: before!.head === undefined ? 'appeared' : 'changed', ticket });
  announcer.emit('set', key, undefined, () => entry);
  if (type === 'refetch') announcer.emit(type, key, undefined, () => entry);
  if (before!.isWatched && !ticket?.unchanged)
    await parts.remover.sweep(name, { dependencyKey: key }, true);
  return true;
}

/** Writes an entry again with other options. Its value, its dependents and any load of it stay. */
export function rewrite(
  parts: Parts,
  key: string,
  change: (entry: StoredEntry) => Partial<Spec> | undefined,
): Promise<void> {
  const { order, near, reader, writer, sources, announcer } = parts;
  const name = nameOf(KEY, key);
  near.forget(name);
  return order.change(name, [], async () => {
    for (let entry, patch; (entry = await reader.fetch(key)) && (patch = change(entry));) {
      const { entry: written } = await writer.put({
        ...sameEntry(entry),
        spec: { key, ttl: entry.ttl, ...entry.details?.spec, ...patch },
        value: entry.value,
        freshFor: patch.ttl ?? entry.expiresAt - Date.now(),
        updatedAt: entry.updatedAt,
        notice: { type: 'quiet', keepsSources: true },
        terms: {
          ifVersion: entry.version,
          keepMark: true,
          keepLease: true,
          keepDeadline: !patch.ttl,
        },
      });
      if (!written) continue;
      sources.timeBy(written);
      return announcer.expect(written);
    }
  });
}

/** Registers a source and keeps any stored value, which from now on answers to the source's lists. */
export async function attachSource(parts: Parts, spec: Spec): Promise<void> {
  const settled = adoptSource(parts, spec);
  await rewrite(parts, spec.key, (entry) => {
    const stored = entry.details?.spec ?? { key: spec.key, ttl: entry.ttl };
    const { tags, dependencies } = inherit(spec, stored);
    const linked = new Set(linkNames(stored));
    const addsLinks = linkNames(spec).some((name) => !linked.has(name));
    const needsDeadline = entry.expiresAt === Infinity && spec.ttl < Infinity;
    const startsRefreshing = spec.autoRefetch && !stored.autoRefetch;
    if (!addsLinks && !needsDeadline && !startsRefreshing) return undefined;
    const ttl =
      needsDeadline || startsRefreshing
        ? { ttl: Math.max(Math.min(spec.ttl, entry.expiresAt - Date.now()), 1) }
        : {};
    return { tags, dependencies, autoRefetch: spec.autoRefetch || stored.autoRefetch, ...ttl };
  });
  await settled;
}

/** Cancels this cache's earlier writes and loads of a key. */
export function supersede({ core }: Parts, key: string, ticket?: Ticket): void {
  core.memory.tickets.supersede(key, Math.max(ticket?.order ?? Infinity, FILL), ticket);
  core.bus.deliver();
}

/** A write that did not apply: a change in place is tried again, and a load is given up. */
export async function refused({ claims }: Parts, ticket: Ticket): Promise<false> {
  if (!ticket.kept) {
    claims.cancel(ticket);
    return false;
  }
  // A random pause, so that processes that collided do not collide again.
  if (++ticket.conflicts > 1)
    await new Promise<void>((resolve) =>
      startTimer(resolve, Math.random() * Math.min(ticket.conflicts, 20), true),
    );
  return false;
}

/** An overwrite replaces the source too. That of a plain `getOrSet` lives only with the near copy. */
function adoptSource(
  { sources, connection }: Parts,
  spec: Spec,
  ticket?: Ticket,
): Promise<unknown> | undefined {
  if (!spec.source || (spec.readThrough && !spec.autoRefetch)) {
    if (ticket?.order !== FILL && sources.specOf(spec.key)) sources.delete(spec.key);
    return undefined;
  }
  const settled = Promise.allSettled([connection.call(() => connection.backend.catchUp?.())]);
  sources.register(spec, settled);
  return settled;
}

function send({ writer }: Parts, write: Write, ticket?: Ticket, claim?: Claim): Promise<Written> {
  if (claim) {
    return writer.put({
      ...write,
      spec: inherit(write.spec, claim.spec),
      version: claim.version,
      links: [...claim.links.values()],
      recorded: ticket!.recorded,
      terms: { ifLease: claim.version, keepMark: ticket!.unchanged },
    });
  }
  if (!ticket?.kept) return writer.overwrite(write);
  const base = ticket.base as Partial<StoredEntry> | undefined;
  const terms = { ifVersion: base?.version ?? '' };
  if (ticket.expiresAt === undefined) return writer.put({ ...write, terms });
  const freshFor = ticket.expiresAt - Date.now();
  return writer.put({
    ...write,
    ...sameEntry(base as StoredEntry),
    freshFor,
    terms: { ...terms, keepDeadline: true },
  });
}

function sameEntry({ links, details }: StoredEntry): Pick<Write, 'links' | 'recorded'> {
  return { links, recorded: details?.recorded };
}
