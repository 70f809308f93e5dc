import type { AttachedStore } from '../../cache/features';
import type { PendingWrite } from '../../entries/pending-write';
import { withDeadline } from '../../platform/timer';
import type { Load } from '../../sources/load';
import { ignore } from '../../util/promises';
import { RELEASE } from '../../util/release';
import { dropExpired } from './operations/drop-expired';
import { expireTag } from './operations/expire-tag';
import { joinableLoad } from './operations/joining';
import { linkTags } from './operations/late-tags';
import { countEntries, listKeys } from './operations/list';
import { load, readInput } from './operations/load';
import type { Parts } from './operations/parts';
import { read } from './operations/read';
import { deleteKey, revoke } from './operations/remove';
import { deleteMatching, flush } from './operations/remove-many';
import { amend, restart, writeSource } from './operations/rewrite';
import { writeValue } from './operations/write';
import { nameOf, TAG } from './records/names';

/** The tier of a cache that has a store. Each method is an operation over the tier's parts. */
export function storeTier(parts: Parts) {
  const { host, gate, transport, near, sources } = parts;

  /** Waits for changes that are still in middleware or a source, and then for the store. */
  async function finish(pending: readonly PendingWrite[]): Promise<void> {
    const ended = (write: PendingWrite) => new Promise<void>((resolve) => write.onClose(resolve));
    await Promise.all(pending.map(ended));
    await gate.finished();
  }

  return {
    release: RELEASE,
    near,
    sources,
    inFlight: {
      open: (write) => host.pending.open(write),
      joinable: (key) => joinableLoad(parts, key),
      record: (write, key) => host.pending.record(write, key),
    },

    read: (key, access, purpose) => read(parts, key, access, purpose),
    size: (range) => countEntries(parts, range?.prefix),
    keys: (pattern, query) => listKeys(parts, pattern, query),

    load: (pending: Load, callSource) => load(parts, pending, callSource),
    readInput: (pending, key, read) => readInput(parts, pending, key, read),
    linkTags: (pending: Load, tags) => linkTags(parts, pending, tags),

    write(spec, value, pending) {
      if (pending?.isClosed) return false;
      const name = gate.admit(spec.key, spec.dependencies);
      return value === undefined || pending?.state === 'outdated'
        ? writeSource(parts, spec, pending)
        : writeValue(parts, name, spec, value, pending);
    },
    amend: (key, patch, pending) => amend(parts, key, patch, pending),
    restart: (key, ttl) => restart(parts, key, ttl),

    delete: (key, pending) => !pending?.isClosed && deleteKey(parts, key, pending),
    dropExpired: (pending: Load) => dropExpired(parts, pending),
    deleteMatching: (pattern) => gate.track(deleteMatching(parts, pattern)),
    invalidateTag: (tag, kept) =>
      kept === 'stale' ? expireTag(parts, tag) : revoke(parts, nameOf(TAG, tag), kept),
    flush: (range) => flush(parts, range?.prefix),

    ready: () => transport.catchUp().catch((error) => host.report(error)),
    sync: () => finish(host.pending.explicit()),

    /** Gives the changes that still need the cache one timeout in which to reach the store. */
    drain() {
      const pending = host.pending.explicit().filter(({ load }) => !load);
      if (pending.length === 0 && !gate.hasPatternDeletes) return undefined;
      return withDeadline(finish(pending), transport.timeout(), ignore);
    },

    /** Finishes the work in progress and `lastWork`, then disconnects. */
    async close(bus, lastWork?: Promise<void>) {
      host.close(bus);
      parts.deadlines.stop();
      parts.watchers.stop();
      sources.clear();
      // This `await` also lets the cache cancel its loads, so the gate sees their lease releases.
      await lastWork;
      await gate.close();
      await transport.close().catch((error) => host.report(error));
      near.forgetAll();
    },
  } satisfies Partial<AttachedStore>;
}
