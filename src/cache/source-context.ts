import type { Getter, SourceContext } from '../entries/entry';
import { dependsOnItself, MAX_LIST_LENGTH } from '../entries/lists';
import { overLimit } from '../errors';
import type { Load } from '../sources/load';
import type { Core } from './core';
import { getKey, getMatches } from './reads';
import { Scope } from './scope';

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
  core.tier.record(load, key);
  return await (core.tier.readInput?.(load, key, read) ?? read());
}
