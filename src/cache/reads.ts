import { andThen, type Awaitable } from '../awaitable';
import type { Entry } from '../entries/entry';
import type { Pattern } from '../patterns/pattern';
import { parseKey, parseSelector } from '../patterns/selector';
import type { Load } from '../sources/load';
import type { Core } from './core';

/** Called with the load that a read is about to wait for. It may throw to refuse the wait. */
type BeforeWait = (load: Load) => void;

export function select(core: Core, key: unknown): string | Pattern {
  return parseSelector(key, core.settings.wildcards);
}

export function get(core: Core, key: unknown): unknown {
  const selector = select(core, key);
  if (typeof selector === 'string') return getKey(core, selector);
  return getMatches(core, selector, (match) => getKey(core, match, undefined, true));
}

/** Reads one key, loading it if it has a source and no value. */
export function getKey(
  core: Core,
  key: string,
  beforeWait?: BeforeWait,
  isMatch?: boolean,
): unknown {
  return andThen(core.pipeline.tier.read(key, true), (entry) => {
    if (core.log.debugging)
      core.log.write('debug', entry?.value === undefined ? 'miss' : 'hit', key);
    if (entry?.value !== undefined) return core.pipeline.decode(key, entry.value, entry);
    if (isMatch && !entry) return undefined;
    const load = core.loader.current(key) ?? (entry && core.loader.createFor(entry));
    return load ? awaitLoad(core, load, entry, beforeWait) : core.pipeline.decode(key, undefined);
  });
}

export async function getMatches(core: Core, pattern: Pattern, getMatch: (key: string) => unknown) {
  const found = await andThen(core.pipeline.tier.keys(pattern), (keys) =>
    Promise.all(keys.map(getMatch)),
  );
  const values = found.filter((value) => value !== undefined);
  return values.length > 0 ? values : undefined;
}

async function awaitLoad(
  core: Core,
  load: Load,
  entry: Entry | undefined,
  beforeWait?: BeforeWait,
) {
  const { pipeline } = core;
  const { chain } = pipeline;
  const calledAt = Date.now();
  beforeWait?.(load);
  load.readers++;
  const value = await core.loader.run(load);
  const { key, written } = load.ticket;
  // Only the middleware that encoded a result can decode it.
  if (value !== undefined && (written === undefined || pipeline.chain !== chain)) return value;
  return pipeline.decode(key, written, core.memory.read(key) ?? entry, calledAt);
}

export function has(core: Core, key: unknown): Awaitable<boolean> {
  const { pipeline } = core;
  const selector = select(core, key);
  if (typeof selector === 'string') {
    return andThen(pipeline.tier.read(selector), (entry) => pipeline.has(selector, entry));
  }
  return andThen(pipeline.tier.keys(selector), async (keys) => {
    for (const match of keys) {
      const found = andThen(
        pipeline.tier.read(match),
        (entry) => !!entry && pipeline.has(match, entry),
      );
      if (found && (await found)) return true;
    }
    return false;
  });
}

export function isDependencyOf(core: Core, key: string, dependencyKey: string): Awaitable<boolean> {
  return core.pipeline.tier.dependsOn(
    parseKey('key', key),
    parseKey('dependencyKey', dependencyKey),
  );
}
