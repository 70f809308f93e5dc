import type { Middleware, UseOptions } from '../middleware/middleware';
import { parseFunction } from '../arguments';
import { zeroCounts } from '../stats';
import { RunCacheError } from '../errors';
import { ignore } from '../awaitable';
import { parseText } from '../patterns/selector';
import type { AttachedStore, CacheStore } from './attachment';
import type { Core } from './core';
import { clearEventListeners } from './listeners';
import { parseOptions } from './options';
import type { Persistence } from './persistence';
import { DEFAULT_SETTINGS, mergeSettings, type CacheConfig } from './settings';

export function configure(
  core: Core,
  persistence: Persistence,
  config: CacheConfig,
): Promise<void> {
  core.beforeSetUp?.();
  const { storageAdapter, store } = mergeSettings(core.settings, config);
  // Opened first: if the store refuses, nothing has changed.
  const attached = store !== core.settings.store && store && attach(core, store);
  persistence.leave(storageAdapter);
  const closed = attached === false ? undefined : core.setStore(attached);
  // Merged again, since calls that were waiting for the old adapter have just run.
  core.applySettings(mergeSettings(core.settings, config));
  // Entries and loads belong to the tier that they were made for.
  if (attached !== false) core.memory.flush();
  return Promise.all([persistence.enter(), closed, attached && attached.ready()]).then(ignore);
}

function attach(core: Core, store: CacheStore): AttachedStore {
  const attached = store.attachTo(core) as AttachedStore;
  // A store checks the cache's release, but one from 1.0, known by its `announcer`, does not.
  if ('announcer' in attached && attached.release === undefined) {
    attached.close(core.bus.errorsOnly()).catch(ignore);
    throw new RunCacheError(
      'UNSUPPORTED',
      'The store is from runcache-ts 1.0: install only one release',
    );
  }
  return attached;
}

export function use(core: Core, middleware: Middleware, options: UseOptions = {}): () => void {
  parseFunction('middleware', middleware);
  // `list.forEach(cache.use)` passes an index.
  const { id }: UseOptions = typeof options === 'number' ? {} : parseOptions(core, options, ['id']);
  if (id !== undefined) parseText('id', id);
  core.beforeSetUp?.();
  const link = { middleware, id };
  const { links } = core.pipeline.chain;
  const replaced = id !== undefined && links.find((other) => other.id === id);
  core.setChain(
    replaced ? links.map((other) => (other === replaced ? link : other)) : [...links, link],
  );
  return () => core.setChain(core.pipeline.chain.links.filter((other) => other !== link));
}

export async function shutdown(core: Core, persistence: Persistence): Promise<void> {
  const closed = Promise.all([persistence.close(), core.store && core.setStore(undefined)]);
  clearEventListeners(core);
  core.setChain([]);
  core.memory.flush();
  core.applySettings(DEFAULT_SETTINGS);
  Object.assign(core.counts, zeroCounts());
  await closed;
}
