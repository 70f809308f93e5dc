import type { Middleware } from '../middleware/middleware';
import { parseFunction } from './arguments';
import type { Core } from './core';
import { clearEventListeners } from './listeners';
import { DEFAULT_SETTINGS, mergeSettings, type CacheConfig } from './settings';

export function configure(core: Core, config: CacheConfig): Promise<void> {
  core.applySettings(mergeSettings(core.settings, config));
  return Promise.resolve();
}

export function use(core: Core, middleware: Middleware): () => void {
  const { pipeline } = core;
  parseFunction('middleware', middleware);
  // A function that is registered twice needs two identities, to be removed one at a time.
  const link = middleware.bind(undefined);
  core.setChain([...pipeline.chain, link]);
  return () => core.setChain(pipeline.chain.filter((other) => other !== link));
}

export function shutdown(core: Core): void {
  clearEventListeners(core);
  core.setChain([]);
  core.memory.flush();
  core.applySettings(DEFAULT_SETTINGS);
}
