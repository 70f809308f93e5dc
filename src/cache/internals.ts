import { invalid } from '../errors';
import { checkRelease, RELEASE } from '../util/release';
import type { Core } from './core';
import type { Persistence } from './persistence';
import type { Scope } from './scope';

/** The parts of a cache that the package's own add-ons can reach. */
export interface Internals {
  readonly core: Core;
  readonly persistence: Persistence;
}

/** Where a cache, but not a namespace, keeps its `Persistence`. */
export const PERSISTENCE = /* @__PURE__ */ Symbol.for('runcache-ts@1/persistence');
/** Where releases before 1.1.0 keep their core. */
const OLD_CORE = /* @__PURE__ */ Symbol.for('runcache-ts@1/core');

/** Where a cache or a namespace keeps its scope. */
export const SCOPE = /* @__PURE__ */ Symbol.for('runcache-ts@1/view');

type Marked = { [SCOPE]?: Scope; [PERSISTENCE]?: Persistence };

export function internalsOf(cache: object): Internals {
  const { [SCOPE]: scope, [PERSISTENCE]: persistence } = cache as Marked;
  if (persistence ?? OLD_CORE in cache) checkRelease('The cache and `syncTabs`', scope ?? {});
  if (!scope || !persistence) throw invalid('cache', 'RunCache or made by createCache()', cache);
  return { core: scope.core, persistence };
}

/** The scope of a cache or a namespace, if it is of this release. */
export function scopeOf(view: object): Scope | undefined {
  const { [SCOPE]: scope } = view as Marked;
  return scope?.release === RELEASE ? scope : undefined;
}
