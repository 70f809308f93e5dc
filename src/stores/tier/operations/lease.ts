import { ignore } from '../../../awaitable';
import type { Load } from '../../../sources/load';
import { Lease } from '../leases/lease';
import type { Parts } from './parts';
import { publish } from './publish';

/** Makes a lease for a load, which must be open. It has yet to be taken. */
export function openLease({ leases, ids, transport, watchers }: Parts, load: Load): Lease {
  return leases.add(new Lease(load, ids.next(), transport, watchers, leases.nextSpan));
}

/** Gives back what a load did not use. If that fails, the lease and the watchers run out. */
export function giveBack(parts: Parts, lease: Lease): void {
  const { order, watchers } = parts;
  const { name, version: token } = lease;
  const release = async () => {
    // It must not overtake the load's own write.
    await Promise.all([lease.quiet(), order.before(name)]);
    if (lease.state === 'free' || lease.state === 'written') return;
    await publish(parts, { type: 'release', token }, { type: 'release', name });
    // A write that failed may yet apply, and needs its watchers.
    if (lease.state !== 'writing') await watchers.remove([...lease.links.keys()], lease);
  };
  order.track(release()).catch(ignore);
}
