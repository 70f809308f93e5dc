import type { Events, RemovalLog } from '../events';
import type { Gate } from '../gate/gate';
import type { Host } from '../host';
import type { Leases } from '../leases/leases';
import type { Deadlines } from '../near-cache/deadlines';
import type { NearCache } from '../near-cache/near-cache';
import type { Sources } from '../near-cache/sources';
import type { StaleVersions } from '../near-cache/stale-versions';
import type { Ids } from '../records/names';
import type { NoticeCodec } from '../records/notice';
import type { ReadQueue } from '../transport/read-queue';
import type { Transport } from '../transport/transport';
import type { Watchers } from '../transport/watchers';

/** What operations work with; those that need only a few name them. No part receives this. */
export interface Parts {
  readonly host: Host;
  readonly ids: Ids;

  readonly transport: Transport;
  readonly gate: Gate;
  readonly reads: ReadQueue;
  readonly watchers: Watchers;

  readonly near: NearCache;
  readonly sources: Sources;
  readonly deadlines: Deadlines;
  readonly staleVersions: StaleVersions;

  readonly notices: NoticeCodec;
  readonly events: Events;
  readonly removalLog: RemovalLog;

  readonly leases: Leases;
}
