import { invalid } from '../errors';
import { checkRelease, RELEASE } from '../release';
import type { Core } from './core';
import type { Persistence } from './persistence';

/** The parts of a cache that the package's own add-ons can reach. */
export interface Internals {
  readonly core: Core;
  readonly persistence: Persistence;
}

export const INTERNALS = /* @__PURE__ */ Symbol.for('runcache-ts@1/internals');
/** Where releases before 1.1.0 keep their core. */
const OLD_CORE = /* @__PURE__ */ Symbol.for('runcache-ts@1/core');

export const VIEW_CORE = /* @__PURE__ */ Symbol.for('runcache-ts@1/view');

export function internalsOf(cache: object): Internals {
  const { [INTERNALS]: internals } = cache as { [INTERNALS]?: Internals };
  if (!internals && !(OLD_CORE in cache))
    throw invalid('cache', 'RunCache or made by createCache()', cache);
  checkRelease('The cache and `syncTabs`', internals?.core ?? {});
  return internals!;
}

/** The core of a cache or a namespace, if it is of this release. */
export function coreOf(view: object): Core | undefined {
  const { [VIEW_CORE]: core } = view as { [VIEW_CORE]?: Core };
  return core?.release === RELEASE ? core : undefined;
}
