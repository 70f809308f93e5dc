import { invalid } from '../errors';
import { checkRelease, RELEASE } from '../util/release';
import type { Core } from './core';
import type { Persistence } from './persistence';

/** The parts of a cache that the package's own add-ons can reach. */
export interface Internals {
  readonly core: Core;
  readonly persistence: Persistence;
}

/** Where a cache, but not a namespace, keeps its `Persistence`. */
export const PERSISTENCE = /* @__PURE__ */ Symbol.for('runcache-ts@1/persistence');
/** Where releases before 1.1.0 keep their core. */
const OLD_CORE = /* @__PURE__ */ Symbol.for('runcache-ts@1/core');

/** Where a cache or a namespace keeps its core. */
export const VIEW_CORE = /* @__PURE__ */ Symbol.for('runcache-ts@1/view');

export function internalsOf(cache: object): Internals {
  const { [VIEW_CORE]: core, [PERSISTENCE]: persistence } = cache as {
    [VIEW_CORE]?: Core;
    [PERSISTENCE]?: Persistence;
  };
  if (!persistence && !(OLD_CORE in cache))
    throw invalid('cache', 'RunCache or made by createCache()', cache);
  checkRelease('The cache and `syncTabs`', core ?? {});
  return { core: core!, persistence: persistence! };
}

/** The core of a cache or a namespace, if it is of this release. */
export function coreOf(view: object): Core | undefined {
  const { [VIEW_CORE]: core } = view as { [VIEW_CORE]?: Core };
  return core?.release === RELEASE ? core : undefined;
}
