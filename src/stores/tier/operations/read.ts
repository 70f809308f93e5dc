// Reads one key: from the near cache, or else from the store after our earlier changes have landed.
import { Details, withoutSource, type Entry, type Spec } from '../../../entries/entry';
import type { PendingWrite } from '../../../entries/pending-write';
import type { Access, ReadPurpose, Tier } from '../../../entries/tier';
import { StoreError } from '../../../errors';
import { withDeadline } from '../../../platform/timer';
import type { Awaitable } from '../../../util/promises';
import type { StoredEntry } from '../records/stored-entry';
import type { Parts } from './parts';

type Needs = Pick<Parts, 'host' | 'transport' | 'gate' | 'near' | 'sources' | 'reads'>;

export function read(
  parts: Needs,
  key: string,
  access?: Access,
  purpose?: ReadPurpose,
): Awaitable<Entry | undefined> {
  const { host, near, sources, gate, reads } = parts;
  const copy = near.get(key, access);
  if (copy) return sources.complete(key, copy);

  const complete = (entry?: StoredEntry) => sources.complete(key, entry);
  // A read-modify-write must not mistake a store failure for a miss, so let it reject.
  if (isForChange(purpose))
    return gate.readForChange(key, (name) => reads.share(name, key, access)).then(complete);
  const fetched = gate.read(key, (name) => reads.share(name, key, access, purpose));
  if (purpose && host.settings.staleIfStoreFails && near.last(key))
    return fetchOrFallBack(parts, fetched, purpose);
  return fetched.then(complete, (error) => complete(host.report(error, key)));
}

export function isForChange(purpose: ReadPurpose | undefined): purpose is PendingWrite {
  return !!(purpose as Partial<PendingWrite> | undefined)?.isExplicit;
}

export async function dependsOn(tier: Pick<Tier, 'read'>, key: string, dependency: string) {
  const reached = new Set([key]);
  for (const next of reached) {
    for (const input of (await tier.read(next))?.details?.inputs() ?? []) {
      if (input === dependency) return true;
      reached.add(input);
    }
  }
  return false;
}

/**
 * Falls back to the last near copy, marked stale, if the store fails or has been unresponsive for
 * as long as this call may wait.
 */
async function fetchOrFallBack(
  parts: Needs,
  fetched: Promise<StoredEntry | undefined>,
  spec: Spec,
) {
  const { host, near, sources, transport } = parts;
  const { key } = spec;
  const lastResort = () => asLastResort(near.last(key));
  const answered = fetched.then(
    (entry) => sources.complete(key, entry),
    (error) => {
      host.report(error, key);
      return (error instanceof StoreError && lastResort()) || sources.complete(key, undefined);
    },
  );
  const softTimeout = spec.timing?.softTimeout ?? near.last(key)?.details?.spec.timing?.softTimeout;
  const patience = Math.min(softTimeout || Infinity, transport.timeout()) - transport.silentFor;
  return withDeadline(answered, patience, () => lastResort() ?? answered);
}

function asLastResort(copy: StoredEntry | undefined): Entry | undefined {
  if (!copy?.details) return undefined;
  const details = new Details(withoutSource(copy.details.spec));
  details.stale = true;
  return { ...copy, details, expiresAt: Math.min(copy.expiresAt, Date.now()), isLastResort: true };
}
