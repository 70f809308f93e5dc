import type { Entry, Spec } from '../entries/entry';
import { FILL, type Ticket } from '../entries/tickets';
import type { Load } from '../sources/load';
import { NO_SLOT } from '../structures/columns';
import type { Core } from './core';
import { parseSpec, type GetOrSetOptions } from './options';

export function getOrSet(core: Core, options: GetOrSetOptions): unknown {
  const spec = parseSpec(options, core.settings, true);
  if (!core.isDirect || !core.pipeline.isEmpty) return readThroughChain(core, spec);
  const slot = core.memory.hit(spec.key, false);
  if (slot !== NO_SLOT) return core.memory.entries.table.value(slot);
  const entry = core.memory.read(spec.key, true);
  return entry?.value !== undefined ? entry.value : awaitResult(core, loadFor(core, spec, entry));
}

async function readThroughChain(core: Core, spec: Spec): Promise<unknown> {
  const { memory, pipeline, loader } = core;
  const { key } = spec;
  for (;;) {
    const entry = memory.read(key, true);
    const isMiss = entry?.value === undefined;
    if (core.log.debugging) core.log.write('debug', isMiss ? 'miss' : 'hit', key);
    // Taken before the middleware runs, so that a removal called meanwhile beats this call.
    const joined = isMiss ? loader.current(key) : undefined;
    const ticket = isMiss && !joined ? memory.openTicket(spec, FILL) : undefined;
    if (joined) joined.readers++;
    try {
      const value = await pipeline.decode(key, entry?.value, entry);
      if (value !== undefined) return value;
      if (joined) return await awaitResult(core, joined);
      const current = memory.read(key);
      if (current?.value === undefined || Object.is(current.value, entry?.value)) {
        return await awaitResult(core, loadFor(core, spec, current, ticket));
      }
    } finally {
      if (ticket) memory.tickets.close(ticket);
    }
  }
}

function loadFor(core: Core, spec: Spec, entry: Entry | undefined, ticket?: Ticket): Load {
  const { loader, memory } = core;
  const current = loader.current(spec.key);
  if (current) return current;
  // A source that `set` attached stays. One from an earlier `getOrSet` may hold old inputs.
  const own = entry?.details?.spec;
  if (own?.source && !own.readThrough) return loader.createFor(entry!);
  return loader.create(spec, ticket ?? memory.openTicket(spec, FILL), undefined);
}

function awaitResult({ loader }: Core, load: Load): Promise<unknown> {
  load.readers++;
  return loader.run(load).catch((error) => {
    throw load.failure ? load.failure.cause : error;
  });
}
