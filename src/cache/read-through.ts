import { ignore } from '../awaitable';
import { isLive, type Entry, type Spec } from '../entries/entry';
import { FILL, type Ticket } from '../entries/tickets';
import { graceOf } from '../entries/timing';
import type { Load } from '../sources/load';
import { NO_SLOT } from '../structures/columns';
import { withDeadline } from '../time/timer';
import type { Core } from './core';
import { parseSpec, type GetOrSetOptions } from './options';
import { countRead, type BeforeWait } from './reads';

export function getOrSet(core: Core, options: GetOrSetOptions): unknown {
  const spec = parseSpec(core, options, true);
  const slot = core.isDirect && core.pipeline.isEmpty ? core.memory.hit(spec.key, false) : NO_SLOT;
  return slot === NO_SLOT ? readThrough(core, spec) : core.memory.entries.table.value(slot);
}

export async function readThrough(
  core: Core,
  spec: Spec,
  beforeWait?: BeforeWait,
): Promise<unknown> {
  const { memory, pipeline, loader } = core;
  const { key } = spec;
  const read = pipeline.read(key, true);
  // Taken before anything is awaited, so that a removal called meanwhile beats this call.
  const mayLoad = read instanceof Promise || !isHit(read);
  let load = mayLoad ? loader.current(key) : undefined;
  const ticket = mayLoad && !load ? memory.openTicket(spec, FILL) : undefined;
  const joined = load;
  if (joined) joined.readers++;
  try {
    const entry = read instanceof Promise ? await read : read;
    let value = pipeline.decode(key, entry?.value, entry);
    if (!pipeline.isEmpty) value = await value;
    const isStale = !isHit(entry) && entry?.value !== undefined;
    const timing = isStale ? { ...entry.details?.spec.timing, ...spec.timing } : undefined;
    const isWithin = (window = 0) =>
      isStale && value !== undefined && Date.now() < entry.expiresAt + window;
    const servesStale = isWithin(timing?.staleWhileRevalidate);
    countRead(core, key, servesStale || (value !== undefined && !isStale));
    if (value !== undefined && !isStale) return value;

    if (!load && !pipeline.isEmpty) {
      // Another call may have filled the key while the middleware ran.
      const current = memory.read(key);
      if (isHit(current) && !Object.is(current!.value, entry?.value))
        return readThrough(core, spec, beforeWait);
    }
    load ??= loader.current(key) ?? createLoad(core, spec, entry, ticket);
    load.staleValue ??= value;
    beforeWait?.(load);
    if (servesStale) {
      core.refresher.start(load);
      return value;
    }

    load.readers++;
    const result = loader.run(load);
    // The stale value may be invalidated, or its window close, while this call waits.
    const stillWithin = async (window?: number) => {
      const current = isWithin(window) ? await pipeline.read(key) : undefined;
      return current?.value !== undefined && !isHit(current);
    };
    const report = (error: unknown) => core.bus.report(error, key);
    try {
      if (timing?.softTimeout) {
        const isLate = await withDeadline(
          result.then(ignore),
          timing.softTimeout,
          () => true,
          true,
        );
        if (isLate && (await stillWithin(graceOf(timing, entry!.ttl)))) {
          const background = result.catch(report);
          timing.waitUntil?.(background);
          return value;
        }
      }
      return pipeline.copy(await result);
    } catch (error) {
      if (!(await stillWithin(timing?.staleIfError)))
        throw load.failure ? load.failure.cause : error;
      report(error);
      return value;
    }
  } finally {
    if (joined) joined.readers--;
    if (ticket && !ticket.load) memory.tickets.close(ticket);
  }
}

function isHit(entry: Entry | undefined): boolean {
  return isLive(entry) && entry!.value !== undefined;
}

function createLoad({ loader, memory }: Core, spec: Spec, entry?: Entry, ticket?: Ticket): Load {
  // A source that `set` attached stays. One from an earlier `getOrSet` may hold old inputs.
  const own = entry?.details?.spec;
  if (own?.source && !own.readThrough && ticket?.state !== 'closed')
    return loader.createFor(entry!);
  return loader.create(spec, ticket ?? memory.openTicket(spec, FILL), undefined);
}
