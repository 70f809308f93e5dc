import { resolved } from '../awaitable';
import { isLive, type Entry, type Spec } from '../entries/entry';
import { FILL, type Ticket } from '../entries/tickets';
import type { Load } from '../sources/load';
import { NO_SLOT } from '../structures/columns';
import type { Core } from './core';
import { parseSpec, type GetOrSetOptions } from './options';
import { countRead, type BeforeWait } from './reads';
import { isWithin, loadOrFallBack, type Stale } from './stale-windows';

/** Not `async`, which would put a second promise around that of a miss. */
export function getOrSet(core: Core, options: GetOrSetOptions): Promise<unknown> {
  try {
    const spec = parseSpec(core, options, true);
    const { near } = core;
    const slot = core.isDirect && core.pipeline.isEmpty ? near.hit(spec.key, false) : NO_SLOT;
    return slot < 0 ? readThrough(core, spec) : resolved(near.entries.table.value(slot));
  } catch (error) {
    return Promise.reject(error);
  }
}

/** What a call that may have to load holds: a place at a load under way, or a ticket for its own. */
interface Claim {
  readonly joined?: Load;
  readonly ticket?: Ticket;
}

export async function readThrough(
  core: Core,
  spec: Spec,
  beforeWait?: BeforeWait,
): Promise<unknown> {
  const { pipeline, loader } = core;
  const { key } = spec;
  const read = pipeline.read(key, true);
  // Taken before anything is awaited, so that a removal called meanwhile beats this call.
  const claim = read instanceof Promise || !isHit(read) ? takeClaim(core, spec) : {};
  let load: Load | undefined;
  try {
    const entry = read instanceof Promise ? await read : read;
    let value = pipeline.decode(key, entry?.value, entry);
    if (!pipeline.isEmpty) value = await value;

    const stale = staleOf(spec, entry, value);
    const isFresh = value !== undefined && !stale;
    if (!isFresh && !claim.joined && wasFilledSince(core, key, entry)) {
      return readThrough(core, spec, beforeWait);
    }
    const servesStale = !!stale && isWithin(stale, stale.timing.staleWhileRevalidate);
    countRead(core, key, isFresh || servesStale);
    if (isFresh) return value;

    load = claim.joined ?? loader.current(key) ?? createLoad(core, spec, entry, claim.ticket);
    load.staleValue ??= value;
    load.isForced ||= isHit(entry);
    beforeWait?.(load);
    if (servesStale) {
      core.refresher.start(load, stale.timing);
      return value;
    }
    load.readers++;
    return stale ? await loadOrFallBack(core, load, stale) : pipeline.copy(await loader.run(load));
  } catch (error) {
    throw load?.failure ? load.failure.cause : error;
  } finally {
    releaseClaim(core, claim);
  }
}

function takeClaim({ loader, memory }: Core, spec: Spec): Claim {
  const joined = loader.current(spec.key);
  if (!joined) return { ticket: memory.openTicket(spec, FILL) };
  joined.readers++;
  return { joined };
}

function releaseClaim({ memory }: Core, { joined, ticket }: Claim): void {
  if (joined) joined.readers--;
  if (ticket && !ticket.load) memory.tickets.close(ticket);
}

function staleOf(spec: Spec, entry: Entry | undefined, value: unknown): Stale | undefined {
  if (value === undefined || entry?.value === undefined || isLive(entry)) return undefined;
  return { entry, value, timing: { ...entry.details?.spec.timing, ...spec.timing } };
}

/** Whether another call filled the key while the middleware ran on `seen`. */
function wasFilledSince({ memory, pipeline }: Core, key: string, seen?: Entry): boolean {
  if (pipeline.isEmpty || pipeline.isDisabled) return false;
  const current = memory.read(key);
  // A hit that the middleware hid would only be hidden again.
  return isHit(current) && !(isHit(seen) && Object.is(current!.value, seen!.value));
}

function isHit(entry: Entry | undefined): boolean {
  return isLive(entry) && entry!.value !== undefined;
}

function createLoad(
  { loader, memory, sources }: Core,
  spec: Spec,
  entry?: Entry,
  ticket?: Ticket,
): Load {
  // A source that `set` attached stays. One from an earlier `getOrSet` may hold old inputs.
  const own = entry?.details?.spec;
  // The entry may have been removed or evicted while the middleware ran.
  if (own?.source && !own.readThrough && ticket?.state !== 'closed' && sources.read(spec.key))
    return loader.createFor(entry!);
  return loader.create(spec, ticket ?? memory.openTicket(spec, FILL), undefined);
}
