// Changes to an entry's options. They keep its value, its dependents and any load in progress.
import { inherit, isLive, type Spec } from '../../../entries/entry';
import type { PendingWrite } from '../../../entries/pending-write';
import { linkNames } from '../records/links';
import type { StoredEntry } from '../records/stored-entry';
import type { Parts } from './parts';
import { put } from './put';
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
    return isLive(stored)
      ? { ttl: ttl ?? (own && !own.fromValue?.ttl ? own : stored).ttl }
      : undefined;
  });
  return isThere;
}

/** Registers a source. Any stored value is kept, and takes the source's tags and dependencies. */
export async function writeSource(
  parts: Parts,
  spec: Spec,
  pending?: PendingWrite,
): Promise<boolean> {
  const { sources, events, near } = parts;
  const { key } = spec;
  const replaced = !!near.get(key);
  const isOutdated = pending?.state === 'outdated';
  const registered = replaceSource(parts, spec, pending);
  // The source is local to this process, so register it even if the store is unreachable.
  const attached = rewrite(parts, key, (entry) => patchToAttach(spec, entry)).catch((error) =>
    parts.host.report(error, key),
  );
  supersede(parts.host, key, pending);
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

/** Rewrites an entry with changed options, and returns it. A `ttl` counts from now. */
function rewrite(parts: Parts, key: string, patchFor: (entry: StoredEntry) => Patch | undefined) {
  const { gate, near, reads, sources, deadlines } = parts;
  const name = gate.admit(key);
  near.forget(name);
  return gate.change(name, [], async () => {
    for (;;) {
      const entry = await reads.fetch(key);
      const patch = entry && patchFor(entry);
      if (!patch) return undefined;
      const { version: ifVersion, value, updatedAt } = entry;
      const write = {
        ...sameInputs(entry),
        spec: { ...specOf(entry), ...patch },
        value,
        updatedAt,
        freshFor: patch.ttl ?? entry.expiresAt - Date.now(),
        notice: { type: 'quiet', name, keepsSources: true } as const,
      };
      const terms = { ifVersion, keepMark: true, keepLease: true, keepDeadline: !patch.ttl };
      const { entry: written } = await put(parts, write, terms);
      if (!written) continue;
      sources.timeBy(written);
      deadlines.follow(written);
      return written;
    }
  });
}

export function specOf({ key, ttl, details }: StoredEntry): Spec {
  return details?.spec ?? { key, ttl };
}
