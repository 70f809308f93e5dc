// A load whose tags are computed from its value cannot record their versions before its source
// runs. So it records them afterwards, and then checks whether any was invalidated meanwhile.
import type { Load } from '../../../sources/load';
import { REVOKE_MEMORY } from '../../backend';
import { moment } from '../../moment';
import { nameOf, TAG } from '../records/names';
import type { Parts } from './parts';
import { expectStamps, lastInvalidated } from './stamps';

/** When each load's source started. Used only on stores where we cannot wait for messages. */
const starts = new WeakMap<Load, number>();

/** Call before the source runs, so that an earlier invalidation is not mistaken for a later one. */
export async function expectTags(parts: Parts, load: Load): Promise<void> {
  if (parts.transport.canCatchUp) return parts.transport.catchUp();
  await expectStamps(parts);
  starts.set(load, moment());
}

/**
 * Records a load's computed tags. Resolves `true` if the store shows that one was invalidated
 * during the load, or if the store fails. Invalidations that arrive as messages are caught by the
 * tag log in `PendingWrites` instead.
 */
export async function linkTags(parts: Parts, load: Load, tags: readonly string[]) {
  const { host, leases, gate, transport } = parts;
  const lease = leases.of(load);
  const names = tags.map((tag) => nameOf(TAG, tag));
  if (names.length === 0) return false;
  try {
    if (lease?.isLoading) await gate.beforeLoad(lease.name, names);
    // Check again: if the lease was released meanwhile, nothing would clean up these links.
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
