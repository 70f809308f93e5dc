// Writes that keep an entry's value: to change its options, to end a lease, or to expire it.
import { inherit, isLive, specOf, type Spec } from '../../../entries/entry';
import type { PendingWrite } from '../../../entries/pending-write';
import type { Cell } from '../../backend';
import { textOf } from '../records/names';
import { causeOf, type NoticeBody } from '../records/notice';
import {
  decodeEntry,
  holdsEntry,
  holdsFor,
  linkNames,
  type StoredEntry,
} from '../records/stored-entry';
import { followExpiry } from './coherence';
import type { Parts } from './parts';
import { removeEntry } from './publish';
import { put, putAtOnce, type Terms, type Written } from './put';
import { discard } from './sweep';
import { replaceSource, sameInputs, supersede } from './write';

type Patch = Partial<Spec>;

export async function amend(
  parts: Parts,
  key: string,
  patch: Patch,
  pending?: PendingWrite,
): Promise<void> {
  parts.sources.amend(key, patch);
  const written = await rewrite(parts, key, () => patch);
  if (written) pending?.encoded?.(written.value, written);
}

/** Restarts an entry's TTL, or sets a new one. Returns whether there was an entry or a source. */
export async function restart(parts: Parts, key: string, ttl?: number): Promise<boolean> {
  const { sources, host } = parts;
  const own = sources.specOf(key);
  let isThere = !!own;
  if (host.settings.disabled) return isThere;
  if (ttl) sources.amend(key, { ttl });
  await rewrite(parts, key, (stored) => {
    isThere = isLive(sources.complete(key, stored));
    if (!isLive(stored)) return undefined;
    return { ttl: ttl ?? (own && !own.fromValue?.ttl ? own : stored).ttl };
  });
  return isThere;
}

/** Registers a source. Any stored value is kept, and takes the source's tags and dependencies. */
export async function writeSource(
  parts: Parts,
  spec: Spec,
  pending?: PendingWrite,
): Promise<boolean> {
  const { host, sources, events, near } = parts;
  const { key } = spec;
  const replaced = !!near.get(key);
  const isOutdated = pending?.state === 'outdated';
  const registered = replaceSource(parts, spec, pending);
  // The source is local to this process, so register it even if the store is unreachable.
  const report = (error: unknown) => host.report(error, key);
  const attached = rewrite(parts, key, (entry) => patchToAttach(spec, entry)).catch(report);
  supersede(host, key, pending);
  if (!pending) events.emit('set', key, () => sources.read(key), { cause: { replaced } });
  await Promise.all([registered, attached]);
  if (isOutdated) sources.lostValue(key);
  return !isOutdated;
}

function patchToAttach(spec: Spec, entry: StoredEntry): Patch | undefined {
  const stored = specOf(entry);
  const linked = new Set(linkNames(stored));
  const addsLinks = linkNames(spec).some((name) => !linked.has(name));
  const ownTtl = spec.fromValue?.ttl ? Infinity : spec.ttl;
  const needsDeadline = entry.expiresAt === Infinity && ownTtl < Infinity;
  const startsRefreshing = spec.autoRefetch && !stored.autoRefetch && !entry.details?.stale;
  const { tags, dependencies } = inherit(spec, stored);
  if (needsDeadline) return { tags, dependencies, autoRefetch: spec.autoRefetch, ttl: spec.ttl };
  if (!startsRefreshing) return addsLinks ? { tags, dependencies } : undefined;
  // Pass a TTL, since only a write that sets one adds the grace period that `autoRefetch` needs.
  const ttl = Math.max(Math.min(ownTtl, entry.expiresAt - Date.now()), 1);
  return { tags, dependencies, autoRefetch: true, ttl };
}

/** Changes an entry's options, keeping its dependents and any lease. A `ttl` counts from now. */
function rewrite(parts: Parts, key: string, patchFor: (entry: StoredEntry) => Patch | undefined) {
  const { gate, near, reads } = parts;
  const name = gate.admit(key);
  const notice = { type: 'quiet', name, keepsSources: true } as const;
  near.forget(name);
  return gate.change(name, [], async () => {
    for (;;) {
      const entry = await reads.fetch(key);
      const patch = entry && patchFor(entry);
      if (!patch) return undefined;
      const { version: ifVersion, value, updatedAt } = entry;
      const spec = { ...specOf(entry), ...patch };
      const freshFor = patch.ttl ?? entry.expiresAt - Date.now();
      const write = { ...sameInputs(entry), spec, value, updatedAt, freshFor, notice };
      const terms = { ifVersion, keepMark: true, keepLease: true, keepDeadline: !patch.ttl };
      const { entry: written } = await put(parts, write, terms);
      if (!written) continue;
      followExpiry(parts, written);
      return written;
    }
  });
}

/**
 * Cancels another process's load. No command takes a lease from its holder, but any write or
 * removal ends one, so this rewrites the entry unchanged or, if there is none, sends a `remove`.
 * Returns `false` if the cell has changed since `seen`, so that the lease may still be held.
 */
export async function endLease(parts: Parts, name: string, seen: Cell): Promise<boolean> {
  const notice = { type: 'quiet', name, keepsSources: true } as const;
  const entry = await entryIn(parts, name, seen);
  if (!entry) return !!(await removeEntry(parts, notice, seen.version ?? ''));
  const terms = { keepMark: true, keepDeadline: true };
  const written = await putAgain(parts, entry, entry.expiresAt - Date.now(), notice, terms);
  if (written.entry) followExpiry(parts, written.entry);
  return !!written.entry;
}

/** Reads the full entry for a head we have seen, unless it was replaced or cannot be decoded. */
export async function entryIn({ host, transport, reads }: Parts, name: string, seen: Cell) {
  if (seen.head === undefined) return undefined;
  const cell = await transport.readOne(name, 'whole', reads.bytesPerRead);
  if (!holdsEntry(cell) || cell.version !== seen.version) return undefined;
  const expiresAt = Date.now() + cell.freshFor;
  const deadline = { expiresAt, expiredBy: expiresAt };
  try {
    return decodeEntry(textOf(name), cell, deadline, host.settings.serializer);
  } catch {
    return undefined;
  }
}

/** Rewrites an entry with its own value. If it turns out to be invalidated, removes it instead. */
export async function putAgain(
  parts: Parts,
  entry: StoredEntry,
  freshFor: number,
  notice: NoticeBody,
  terms: Terms,
): Promise<Written> {
  const { value, updatedAt, version, links } = entry;
  const write = { ...sameInputs(entry), spec: specOf(entry), value, updatedAt, freshFor, notice };
  const written = await putAtOnce(parts, write, { ...terms, ifVersion: version });
  if (written.entry || links.length === 0) return written;
  const names = links.map(({ name }) => name);
  const cells = await parts.transport.read(names, 'head');
  const broken = links.find((link, index) => holdsFor(link, cells[index]!) <= 0);
  if (broken) await discard(parts, { name: notice.name, version, cause: causeOf(broken.name) });
  return written;
}
