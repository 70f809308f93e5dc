import type { Load } from '../../../sources/load';
import { ignore } from '../../../util/awaitable';
import { Lease } from '../leases/lease';
import type { Parts } from './parts';
import { publish } from './publish';

/** Creates a lease object for an open load. It does not take the lease in the store yet. */
export function openLease({ leases, ids, transport, watchers }: Parts, load: Load): Lease {
  return leases.add(new Lease(load, ids.next(), transport, watchers, leases.nextSpan));
}

/** Releases an unused lease and its reverse-index entries. If that fails, they simply expire. */
export function giveBack(parts: Parts, lease: Lease): void {
  const { gate, watchers } = parts;
  const { name, version: token } = lease;
  const release = async () => {
    // The release must not overtake the load's own write.
    await Promise.all([lease.quiet(), gate.changesTo(name)]);
    if (!lease.needsRelease) return;
    await publish(parts, { type: 'release', token }, { type: 'release', name });
    // A failed write may still apply, and would then need its reverse-index entries.
    if (lease.state !== 'writing') await watchers.remove([...lease.links.keys()], lease);
  };
  gate.track(release()).catch(ignore);
}
