// A load whose tags come from its value cannot note their marks before its source runs. So it links
// them at the end, and then asks whether one was invalidated meanwhile.
import type { Load } from '../../../sources/load';
import { REVOKE_MEMORY } from '../../backend';
import { moment } from '../../moment';
import { nameOf, TAG } from '../records/names';
import type { Parts } from './parts';
import { expectStamps, lastInvalidated } from './stamps';

/** When each source began, on a store whose notices cannot be relied on. */
const starts = new WeakMap<Load, number>();

/** Call before the source runs, so that no earlier invalidation is taken for a later one. */
export async function expectTags(parts: Parts, load: Load): Promise<void> {
  if (parts.transport.canCatchUp) return parts.transport.catchUp();
  await expectStamps(parts);
  starts.set(load, moment());
}

/** Resolves `true` if the store says that the load is beaten, or fails. Notices go to the tag log. */
export async function linkTags(parts: Parts, load: Load, tags: readonly string[]) {
  const { host, leases, order, retries, transport } = parts;
  const lease = leases.of(load);
  const names = tags.map((tag) => nameOf(TAG, tag));
  if (names.length === 0) return false;
  try {
    if (lease?.isLoading) {
      await order.before(lease.name, names);
      await retries.clearForWrite(lease.name, names);
    }
    // Asked again, since a lease that has been given back would leave its links behind.
    if (lease?.isLoading) {
      await Promise.all(names.map((name) => lease.link(name)));
      leases.expose(lease, names);
      if (transport.canCatchUp) await transport.catchUp();
    }
    const start = starts.get(load);
    if (start === undefined) return false;
    return (await lastInvalidated(parts, names)) >= start || Date.now() - start >= REVOKE_MEMORY;
  } catch (error) {
    host.report(error, load.key);
    return true;
  }
}
