// A load has found nothing, so no stale window may go on serving the key's expired value.
import type { Load } from '../../../sources/load';
import type { Lease } from '../leases/lease';
import type { StoredEntry } from '../records/stored-entry';
import type { Parts } from './parts';
import { removeEntry } from './publish';
import { sweep } from './sweep';
import { signalUnkept } from './unkept';

/** Goes to the store only if the load found an entry there. Never rejects. */
export function dropExpired(parts: Parts, load: Load): Promise<unknown> | undefined {
  const { host, near, sources, leases } = parts;
  const { key } = load;
  if (sources.specOf(key)?.autoRefetch) return undefined;
  // During an outage, a fallback copy is all that this cache can reach.
  if (isExpired(near.last(key))) near.drop(key);
  const lease = leases.of(load);
  if (!lease?.isLoading || !isExpired(lease.replaces)) return undefined;
  return remove(parts, lease, lease.replaces).catch((error) => host.report(error, key));
}

function isExpired(entry: StoredEntry | undefined): entry is StoredEntry {
  if (!entry || entry.details?.spec.autoRefetch) return false;
  return !!entry.details?.stale || entry.expiredBy <= Date.now();
}

async function remove(parts: Parts, lease: Lease, { version, links }: StoredEntry): Promise<void> {
  const { gate, watchers } = parts;
  const { name } = lease;
  // Every release takes this message as a reason to drop its copies, and fires no event for it.
  const notice = { type: 'revoke', name, keepsSources: true, isUnkept: true } as const;
  const send = async () => ({ entry: await removeEntry(parts, notice, version, links) });
  lease.sourceReturned();
  // The removal ends the lease, and with it the news of invalidations.
  lease.load.doubt();
  const { entry: before } = await gate.remove(name, () => lease.write(send));
  void gate.track(watchers.remove([...lease.links.keys()], lease));
  if (!before) return;
  void gate.track(signalUnkept(parts, lease));
  if (before.isWatched) await sweep(parts, name);
}
