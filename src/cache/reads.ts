import { isLive, isReadable, type Entry, type Getter, type SourceContext } from '../entries/entry';
import { dependsOnItself, MAX_LIST_LENGTH } from '../entries/lists';
import { overLimit } from '../errors';
import type { LoadingMethod, ReadCall } from '../middleware/middleware';
import type { Pattern } from '../patterns/pattern';
import type { Load } from '../sources/load';
import { NO_SLOT, type Slot } from '../structures/columns';
import { andThen, type Awaitable } from '../util/promises';
import type { Core } from './core';
import { Scope } from './scope';

/** Called with the load that a read is about to wait for. It may throw to refuse the wait. */
export type BeforeWait = (load: Load) => void;

/** The fast path: counts a hit and returns its slot. A negative slot means "use the slow path". */
export function findHit(scope: Scope, key: unknown, mayBePattern = false): Slot {
  const { core } = scope;
  if (!core.isDirect || typeof key !== 'string' || scope.forbids(key)) return NO_SLOT;
  return core.near.hit(scope.stored(key), mayBePattern);
}

export function get(scope: Scope, key: unknown): unknown {
  const { core } = scope;
  const selector = scope.select(key);
  if (typeof selector === 'string') return getKey(core, selector);
  // A key removed since it was listed does not count as a miss.
  return getMatches(core, selector, (match) =>
    andThen(core.pipeline.read(match, 'use'), (found) =>
      isReadable(found) ? serve(core, match, found) : undefined,
    ),
  );
}

/** Reads one key, loading it if it has a source and no value. */
export function getKey(core: Core, key: string, beforeWait?: BeforeWait): unknown {
  return andThen(core.pipeline.read(key, 'use'), (found) =>
    serve(core, key, isReadable(found) ? found : undefined, beforeWait),
  );
}

function serve(core: Core, key: string, entry: Entry | undefined, beforeWait?: BeforeWait) {
  const hasValue = entry?.value !== undefined;
  countRead(core, key, hasValue ? 'hit' : 'miss');
  const load = !hasValue && (entry ? core.loader.join(entry) : core.loader.currentLoad(key));
  if (!load) return core.pipeline.decodeValue(key, entry?.value, entry);
  return aroundLoad(core, 'get', key, () => awaitLoad(core, load, entry, beforeWait));
}

/** Lets `tracing` wrap a whole call that may run a source. Middleware sees only its parts. */
export function aroundLoad<T>(
  core: Core,
  method: LoadingMethod,
  key: string,
  task: () => Promise<T>,
  call?: ReadCall,
): Promise<T> {
  return (core.pipeline.chain.aroundRead?.(task, method, key, call) ?? task()) as Promise<T>;
}

export function countRead(core: Core, key: string, outcome: 'hit' | 'miss'): void {
  if (outcome === 'hit') core.counts.hits++;
  else core.counts.misses++;
  if (core.log.debugging) core.log.write('debug', outcome, key);
}

async function getMatches(core: Core, pattern: Pattern, getMatch: (key: string) => unknown) {
  const found = await andThen(core.tier.keys(pattern), (keys) => Promise.all(keys.map(getMatch)));
  const values = found.filter((value) => value !== undefined);
  return values.length > 0 ? values : undefined;
}

async function awaitLoad(
  core: Core,
  load: Load,
  entry: Entry | undefined,
  beforeWait?: BeforeWait,
) {
  const { chain } = core.pipeline;
  const calledAt = Date.now();
  beforeWait?.(load);
  load.addReader();
  // A source's read always counts as late: callers may join the source's own load later.
  const value = await (beforeWait ? core.loader.runLate(load) : core.loader.run(load));
  const { encodedResult: result } = load;
  if (result?.isAdopted) return core.pipeline.copyValue(value);
  // Only the middleware that encoded a result can decode it.
  if (value !== undefined && (!result || core.pipeline.chain !== chain)) return value;
  const stored = result?.entry ?? core.memory.read(load.key) ?? entry;
  return core.pipeline.decodeValue(load.key, result?.value, stored, calledAt);
}

export function has(scope: Scope, key: unknown): Awaitable<boolean> {
  const { core } = scope;
  const selector = scope.select(key);
  if (typeof selector === 'string') return hasKey(core, selector);
  return andThen(core.tier.keys(selector), async (keys) => {
    for (const match of keys) {
      const found = andThen(
        core.pipeline.read(match),
        (entry) => isLive(entry) && core.pipeline.has(match, entry),
      );
      if (found && (await found)) return true;
    }
    return false;
  });
}

export function hasKey(core: Core, key: string): Awaitable<boolean> {
  return andThen(core.pipeline.read(key), (entry) =>
    core.pipeline.has(key, isLive(entry) ? entry : undefined),
  );
}

export function isDependencyOf(
  scope: Scope,
  key: string,
  dependencyKey: string,
): Awaitable<boolean> {
  return scope.core.tier.dependsOn(
    scope.qualify(key),
    scope.qualify(dependencyKey, 'dependencyKey'),
  );
}

/** The argument passed to a source. `signal` and `get` are created lazily. */
export class LoadContext implements SourceContext {
  readonly key: string;
  readonly staleValue: unknown;
  readonly #core: Core;
  readonly #load: Load;

  constructor(core: Core, load: Load) {
    const { key, prefix } = load.spec;
    this.key = key.slice(prefix?.length);
    this.staleValue = load.staleValue;
    this.#core = core;
    this.#load = load;
  }

  /** Keeps what a source is about to return out of the cache. Its callers still get it. */
  static discardValue(context: SourceContext): void {
    if (!(#load in context)) return;
    context.#core.pending.discardValue(context.#load);
    context.#core.bus.deliver();
  }

  get signal(): AbortSignal {
    return this.#load.signal;
  }

  get get(): Getter {
    return (async (key: unknown) => {
      const core = this.#core;
      const load = this.#load;
      const selector = new Scope(core, load.spec.prefix).select(key);
      if (typeof selector === 'string') return getInput(core, load, selector);
      return getMatches(core, selector, (match) =>
        match === load.key ? undefined : getInput(core, load, match),
      );
    }) as Getter;
  }
}

async function getInput(core: Core, load: Load, key: string): Promise<unknown> {
  if (key === load.key) throw dependsOnItself(key);
  if (load.recordedInputs?.size === MAX_LIST_LENGTH && !load.recordedInputs.has(key)) {
    throw overLimit('dependencies', MAX_LIST_LENGTH, 'items');
  }
  const read = () => getKey(core, key, (input) => load.waitFor(input));
  core.tier.inFlight.record(load, key);
  return await (core.tier.readInput?.(load, key, read) ?? read());
}
