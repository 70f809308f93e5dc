import { invalid } from '../errors';
import { checkRelease, RELEASE } from '../release';
import type { Core } from './core';
import type { Persistence } from './persistence';

/** What the package's own add-ons use of a cache. */
export interface Internals {
  readonly release: string;
  readonly core: Core;
  readonly persistence: Persistence;
}

const INTERNALS = /* @__PURE__ */ Symbol.for('runcache-ts@1/internals');
/** Where releases before 1.1.0 keep their core, and look for that of a cache. */
const OLD_CORE = /* @__PURE__ */ Symbol.for('runcache-ts@1/core');

export const VIEW_CORE = /* @__PURE__ */ Symbol.for('runcache-ts@1/view');

const BOTH = 'The cache and `syncTabs`';

export function withInternals<T extends object>(cache: T, internals: Internals): T {
  Object.assign(cache, { [INTERNALS]: internals });
  return Object.defineProperty(cache, OLD_CORE, { get: refuseOldRelease });
}

export function internalsOf(cache: object): Internals {
  const { [INTERNALS]: internals } = cache as { [INTERNALS]?: Internals };
  if (!internals && !(OLD_CORE in cache))
    throw invalid('cache', 'RunCache or made by createCache()', cache);
  checkRelease(BOTH, internals ?? {});
  return internals!;
}

/** The core of a cache or a namespace, if it is of this release. */
export function coreOf(view: object): Core | undefined {
  const { [VIEW_CORE]: core } = view as { [VIEW_CORE]?: Core };
  return core?.release === RELEASE ? core : undefined;
}

function refuseOldRelease(): void {
  checkRelease(BOTH, {});
}
