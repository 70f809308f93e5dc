// A result that is not kept gives the caches that waited for it nothing to adopt. If they went on
// taking the lease in turn, the last would wait for all the others. So they are told, and load side
// by side. The message that ends the lease tells them or, where there are none, a signal cell.
import type { Load } from '../../../sources/load';
import type { Lease } from '../leases/lease';
import { TAG } from '../records/names';
import { KEEPER } from './late-tags';
import type { Parts } from './parts';

type Needs = Pick<Parts, 'host' | 'transport' | 'watchers'>;

/** Long enough for every waiter to poll several times. */
const SIGNAL_SPAN = 2000;
/** A quicker source holds nobody up, so it is not worth a signal. */
const QUICK_SOURCE = 20;

/** Whether a load can do without the lease: only its readers need its value. */
export function mayLoadAside({ host }: Needs, load: Load): boolean {
  if (load.isExplicit || load.isRequested || load.isOverriding || load.spec.autoRefetch)
    return false;
  return load.hasReaders && !host.pending.hasDependents(load.key);
}

/** On a store with no messages, gives the key's signal cell a new mark. Never rejects. */
export async function signalUnkept({ transport, watchers }: Needs, { name, load }: Lease) {
  if (transport.hasNotices || Date.now() - load.dataFrom < QUICK_SOURCE) return;
  await watchers.remove([signalOf(name)], KEEPER);
  await Promise.allSettled([watchers.add(signalOf(name), KEEPER, SIGNAL_SPAN, 'normal')]);
}

/** On a store with no messages, looks whether the signal has changed since the load first waited. */
export async function pollUnkept({ transport }: Needs, lease: Lease): Promise<void> {
  const { mark = '' } = await transport.readOne(signalOf(lease.name), 'head');
  lease.firstSignal ??= mark;
  if (mark && mark !== lease.firstSignal) lease.followsUnkept = true;
}

/** It cannot clash with a tag or its stamp, since neither ends in two spaces. */
function signalOf(name: string): string {
  return `${TAG}${name}  `;
}
