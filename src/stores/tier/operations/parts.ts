import type { Gate } from '../gate/gate';
import type { Host } from '../host';
import type { Bus } from '../invalidation/bus';
import type { Events } from '../invalidation/events';
import type { RemovalLog } from '../invalidation/removal-log';
import type { Leases } from '../leases/leases';
import type { Deadlines } from '../near-cache/deadlines';
import type { NearCache } from '../near-cache/near-cache';
import type { Sources } from '../near-cache/sources';
import type { Ids } from '../records/names';
import type { Pruner } from '../transport/pruner';
import type { ReadQueue } from '../transport/read-queue';
import type { Transport } from '../transport/transport';
import type { Watchers } from '../transport/watchers';

/** The components that operations work with. No part receives this object or calls an operation. */
export interface Parts {
  readonly host: Host;
  readonly ids: Ids;

  readonly transport: Transport;
  readonly gate: Gate;
  readonly reads: ReadQueue;
  readonly watchers: Watchers;
  readonly pruner: Pruner;

  readonly near: NearCache;
  readonly sources: Sources;
  readonly deadlines: Deadlines;

  readonly bus: Bus;
  readonly events: Events;
  readonly removalLog: RemovalLog;

  readonly leases: Leases;
}
