import type { Getter, SourceContext } from '../entries/entry';
import type { Ticket } from '../entries/tickets';
import { overLimit } from '../errors';
import type { Load } from '../sources/load';
import type { Core } from './core';
import { dependsOnItself, MAX_LIST_LENGTH } from '../entries/lists';
import { getKey, getMatches } from './reads';
import { select } from './scope';

/** What a source receives. `signal` and `get` are made only for a source that asks for them. */
export class LoadContext implements SourceContext {
  readonly key: string;
  readonly staleValue: unknown;
  readonly #core: Core;
  readonly #load: Load;

  constructor(core: Core, load: Load) {
    const { key, prefix } = load.spec;
    this.key = key.slice(prefix?.length);
    this.staleValue = load.staleValue;
    this.#core = prefix ? core.within(prefix) : core;
    this.#load = load;
  }

  get signal(): AbortSignal {
    return this.#load.signal;
  }

  get get(): Getter {
    return (async (key: unknown) => {
      const core = this.#core;
      const { ticket } = this.#load;
      const selector = select(core, key);
      if (typeof selector === 'string') return getInput(core, ticket, selector);
      return getMatches(core, selector, (match) =>
        match === ticket.key ? undefined : getInput(core, ticket, match),
      );
    }) as Getter;
  }
}

async function getInput(core: Core, ticket: Ticket, key: string): Promise<unknown> {
  if (key === ticket.key) throw dependsOnItself(key);
  if (ticket.recorded?.size === MAX_LIST_LENGTH && !ticket.recorded.has(key)) {
    throw overLimit('dependencies', MAX_LIST_LENGTH, 'items');
  }
  const beforeWait = (load: Load) => {
    if (waitsOn(load.ticket, ticket)) throw dependsOnItself(ticket.key);
    (ticket.awaiting ??= new Set()).add(load.ticket);
  };
  return await core.pipeline.tier.record(ticket, key, () => getKey(core, key, beforeWait));
}

function waitsOn(first: Ticket, target: Ticket): boolean {
  const reached = new Set([first]);
  for (const { awaiting, written } of reached) {
    if (written === undefined) awaiting?.forEach((ticket) => reached.add(ticket));
  }
  return reached.has(target);
}
