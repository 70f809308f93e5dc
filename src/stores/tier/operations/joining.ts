// Applies the rule of `Trust` to values that the store does not hold yet: the result of a running
// load, and a buffered write.
import type { Load } from '../../../sources/load';
import type { Parts } from './parts';

type Needs = Pick<Parts, 'host' | 'transport' | 'near' | 'leases'>;

export function maxStaleness({ host, transport, near }: Needs): number {
  return near.trust.maxStaleness(transport.backend, host.settings.nearTTL);
}

/** The key's load in flight, unless it may have been invalidated too long ago for a new reader. */
export function joinableLoad(parts: Needs, key: string): Load | undefined {
  const load = parts.host.pending.joinable(key) as Load | undefined;
  return load && mayJoin(parts, load) ? load : undefined;
}

function mayJoin(parts: Needs, load: Load): boolean {
  const lease = parts.leases.of(load);
  // Messages reach a load only through its lease.
  if (!lease?.isLoading) return isRecent(parts, load.dataFrom);
  if (parts.transport.hasNotices) return isTrustedOrRecent(parts, load.dataFrom);
  // With no messages, a renewal is the only proof that nothing has invalidated the load.
  return isRecent(parts, Math.max(load.dataFrom, lease.confirmedAt));
}

/** For something that messages reach, and that was valid at `validAt`. */
export function isTrustedOrRecent(parts: Needs, validAt: number): boolean {
  return parts.near.trust.holds(Date.now()) || isRecent(parts, validAt);
}

function isRecent(parts: Needs, validAt: number): boolean {
  return Date.now() - validAt < maxStaleness(parts);
}
