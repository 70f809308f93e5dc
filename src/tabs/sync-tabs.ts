import type { Cache, Unsubscribe } from '../cache/cache';
import type { Core } from '../cache/core';
import { internalsOf } from '../cache/internals';
import type { Persistence } from '../cache/persistence';
import { invalid, RunCacheError } from '../errors';
import { globals } from '../platform/host';
import { onClose } from '../platform/page';
import type { StorageAdapter } from '../snapshots/adapter';
import { parseObject, parseText } from '../util/arguments';
import type { Loose } from '../util/loose';
import { ignore } from '../util/promises';
import { Replica } from './replica';
import { sharedTier } from './shared-tier';

/** The options of `syncTabs`. */
export interface SyncTabsOptions {
  /**
   * The name of the `BroadcastChannel`. Caches on the same channel share their entries. The default
   * is `runcache-ts`, followed by the storage adapter's `storageKey` or `location` if it has one,
   * so that caches with different snapshots stay apart.
   */
  channel?: string | undefined;
}

/**
 * Keeps a cache in sync with the same cache in other tabs and workers, by exchanging writes and
 * removals over a `BroadcastChannel`. Returns a function that stops syncing, as `shutdown` does.
 *
 * @throws `UNSUPPORTED` if the cache has a `store` or is from another release, or if there is no
 * `BroadcastChannel`; `INVALID_CONFIG` if the cache is already being synced.
 */
export function syncTabs(cache: Cache<Loose>, options: SyncTabsOptions = {}): Unsubscribe {
  const { core, persistence } = internalsOf(parseObject('cache', cache));
  const { channel } = parseObject('options', options);
  if (channel !== undefined && !parseText('channel', channel)) {
    throw invalid('channel', 'a name', channel);
  }
  if (!globals.BroadcastChannel) throw unsupported('where BroadcastChannel is missing');
  core.beforeSetUp();
  if (core.store) throw unsupported('with a `store`');
  if (core.features.tier) {
    throw new RunCacheError('INVALID_CONFIG', 'syncTabs is already running for this cache');
  }
  return follow(core, persistence, () => channel ?? channelFor(core.settings.storageAdapter));
}

function follow(core: Core, persistence: Persistence, nameNow: () => string): Unsubscribe {
  const connect = (name: string) => {
    const replica = new Replica(core, name, () => persistence.saveAgain());
    const sayGoodbye = () => replica.link.send({ type: 'leave' });
    const stopWatchingPage = onClose(sayGoodbye);
    const detach = core.attach({
      tier: sharedTier(core.memory, replica),
      writeOpened: (write) => replica.noteCall(write),
      configured: () => {
        if (core.store) {
          stop();
          core.bus.reportError(unsupported('with a `store`, and has stopped'));
        } else if (name !== nameNow()) {
          stop();
          disconnect = connect(nameNow());
        }
      },
      closing: stop,
    });
    return () => {
      detach();
      stopWatchingPage();
      sayGoodbye();
      replica.link.close();
    };
  };

  function stop(): void {
    disconnect();
    disconnect = ignore;
  }

  let disconnect = connect(nameNow());
  return stop;
}

function channelFor(adapter: (StorageAdapter & { storageKey?: string }) | undefined): string {
  const snapshot = adapter?.storageKey ?? adapter?.location;
  return snapshot === undefined ? 'runcache-ts' : `runcache-ts:${snapshot}`;
}

function unsupported(where: string): RunCacheError {
  return new RunCacheError('UNSUPPORTED', `syncTabs does not work ${where}`);
}
