import type { Core } from '../../cache/core';
import { OWN_LOAD } from '../../entries/pending-write';
import type { Feed, StoreBackend } from '../backend';
import { Events, RemovalLog } from './events';
import { Gate } from './gate/gate';
import { Host } from './host';
import { Leases } from './leases/leases';
import { Deadlines } from './near-cache/deadlines';
import { NearCache } from './near-cache/near-cache';
import { Sources } from './near-cache/sources';
import { StaleVersions } from './near-cache/stale-versions';
import { fetchAll } from './operations/fetch';
import { checkDeepLinks, giveBack } from './operations/load';
import type { Parts } from './operations/parts';
import { receive, reset } from './operations/receive';
import { expired } from './operations/sweep';
import { Ids } from './records/names';
import { NoticeCodec, type Notice } from './records/notice';
import { ReadQueue } from './transport/read-queue';
import { Transport } from './transport/transport';
import { Watchers } from './transport/watchers';

const DEFAULT_TIMEOUT = 1000;

/** Opens a backend, builds the tier's parts, and wires their callbacks to the operations. */
export function assemble(
  core: Core,
  open: (feed: Feed) => StoreBackend,
  onNews: (notice: Notice) => void,
): Parts {
  const host = new Host(core);
  const ids = new Ids();
  const notices = new NoticeCodec(ids);
  const deadlines = new Deadlines(
    (key) => core.bus.hearsKey('expire', key),
    (entry) => expired(parts, entry),
  );
  const near = new NearCache(core.counts, (entry) => deadlines.follow(entry));

  const timeout = () => host.settings.storeTimeout ?? DEFAULT_TIMEOUT;

  // A backend may call its feed before `open` returns, while `parts` does not exist yet.
  let isAssembled = false;
  const backend = open({
    notice(text, hadEntry) {
      try {
        const notice = notices.decode(text);
        if (!notice || !isAssembled) return;
        if (!notices.isOwn(notice)) onNews(notice);
        if (!host.isClosed) receive(parts, notice, hadEntry);
      } catch (error) {
        // We cannot tell which cell the message was about, so drop the whole near cache.
        near.forgetAll();
        host.report(error);
      }
    },
    vouch: (until) => near.trustUntil(until),
    reset: () => (isAssembled ? reset(parts) : near.distrust()),
    error: (error) => host.report(error),
    timeout,
    takeNearHits: () => near.takeHits(),
  });

  const transport = new Transport(backend, timeout);
  const parts: Parts = {
    host,
    ids,
    transport,
    gate: new Gate((error) => host.report(error)),
    reads: new ReadQueue((reads) => fetchAll(parts, reads), near),
    watchers: new Watchers(transport, ids),
    near,
    sources: new Sources(
      (key) => host.supersede(key, OWN_LOAD),
      (key) => core.refresher.refreshIfDue(key, 'timer'),
    ),
    deadlines,
    staleVersions: new StaleVersions(),
    notices,
    events: new Events(host),
    removalLog: new RemovalLog(),
    leases: new Leases(
      host,
      transport.maxInFlight,
      (lease) => giveBack(parts, lease),
      (lease) => checkDeepLinks(parts, lease),
    ),
  };
  isAssembled = true;
  return parts;
}
