import { andThen, ignore, lastly, type Awaitable } from '../awaitable';
import { isLive, type Entry } from '../entries/entry';
import { FILL, type Ticket } from '../entries/tickets';
import { StoreError } from '../errors';
import type { Duration } from '../time/duration';
import type { Core } from './core';
import { parseSpec } from './options';
import { getKey } from './reads';
import { parseObject } from '../arguments';

/** The options of the methods that change a value in place. */
export interface ModifyOptions {
  /** For an entry that the call creates. One that exists keeps its deadline. */
  ttl?: Duration;
}

/** What a change returns to remove the entry. */
export const REMOVE = {};

export interface Modified {
  before: unknown;
  /** `undefined` leaves the entry as it is. */
  after: unknown;
  /** Neither vetoed nor beaten by a later call. */
  landed: boolean;
}

/** Reads, changes and writes one key, after every write or removal of it that was called earlier. */
export function modify(
  core: Core,
  key: string,
  change: (value: unknown) => unknown,
  options: ModifyOptions = {},
): Awaitable<Modified> {
  const { memory, pipeline, store } = core;
  const created = parseSpec(
    core,
    { key, ttl: parseObject('options', options).ttl, value: 0 },
    false,
  );
  // Calls in a row share a ticket, since each write goes through all of its key's tickets. With
  // dependencies they cannot: their order against a write to an input matters.
  const last = memory.tickets.on(created.key).at(-1);
  const ticket = last?.tail && !last.dependencies.length ? last : memory.openTicket(created);
  const keepInputs = (entry?: Entry) =>
    entry?.details?.recorded?.forEach((input) => memory.record(ticket, input));

  const attempt = (): Awaitable<Modified> =>
    andThen(pipeline.read(created.key, true, true), (found) => {
      const entry = isLive(found) ? found : undefined;
      const isLoaded = entry?.value !== undefined;
      const spec = entry ? { key: entry.key, ttl: entry.ttl, ...entry.details?.spec } : created;
      const { conflicts } = ticket;
      ticket.base = found;
      ticket.kept = spec;
      ticket.expiresAt = isLoaded ? entry.expiresAt : undefined;
      if (isLoaded) keepInputs(entry);
      const read =
        entry && !isLoaded
          ? andThen(getKey(core, spec.key), (value) => (keepInputs(memory.read(spec.key)), value))
          : pipeline.decode(spec.key, entry?.value, entry);
      return andThen(read, (before) =>
        andThen(change(before), (after) => {
          const landing =
            after === REMOVE
              ? pipeline.delete(spec.key, ticket)
              : after !== undefined && pipeline.write(spec, after, ticket);
          return andThen(landing, (landed) => {
            if (!landed && store && store !== core.store)
              throw new StoreError('it was detached', { key });
            return ticket.conflicts > conflicts ? attempt() : { before, after, landed };
          });
        }),
      );
    });

  let tail: Ticket['tail'];
  const result = lastly(
    () => andThen(ticket.tail ?? turnOf(core, ticket), attempt),
    () => {
      ticket.conflicts = 0;
      if (ticket.tail === tail) memory.tickets.close(ticket);
    },
  );
  if (result instanceof Promise) ticket.tail = tail = result.then(ignore, ignore);
  return result;
}

function turnOf(core: Core, ticket: Ticket): Awaitable<void> {
  const earlier = core.memory.tickets
    .on(ticket.key)
    .findLast(({ order }) => order > FILL && order < ticket.order);
  return (
    earlier &&
    new Promise<void>((resolve) => (earlier.onClose ??= []).push(resolve)).then(() =>
      turnOf(core, ticket),
    )
  );
}
