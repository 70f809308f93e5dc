import type { Middleware } from '../middleware/middleware';
import { parseFunction } from '../arguments';
import { zeroCounts } from '../stats';
import { ignore } from '../awaitable';
import type { AttachedStore } from '../stores/attachment';
import type { Core } from './core';
import { clearEventListeners } from './listeners';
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
  const attached =
    store !== core.settings.store && (store?.attachTo(core) as AttachedStore | undefined);
  persistence.leave(storageAdapter);
  const closed = attached === false ? undefined : core.setStore(attached);
  // Merged again, since calls that were waiting for the old adapter have just run.
  core.applySettings(mergeSettings(core.settings, config));
  // Entries and loads belong to the tier that they were made for.
  if (attached !== false) core.memory.flush();
  return Promise.all([persistence.enter(), closed, attached && attached.ready()]).then(ignore);
}

export function use(core: Core, middleware: Middleware): () => void {
  const { pipeline } = core;
  parseFunction('middleware', middleware);
  core.beforeSetUp?.();
  const link = { middleware };
  core.setChain([...pipeline.chain.links, link]);
  return () => core.setChain(pipeline.chain.links.filter((other) => other !== link));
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
