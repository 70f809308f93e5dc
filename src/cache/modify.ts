import { andThen, lastly, type Awaitable } from '../awaitable';
import { isLive } from '../entries/entry';
import { FILL, type Ticket } from '../entries/tickets';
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
  const { memory, pipeline } = core;
  const created = parseSpec(
    core,
    { key, ttl: parseObject('options', options).ttl, value: 0 },
    false,
  );
  const ticket = memory.openTicket(created);

  const attempt = (): Awaitable<Modified> =>
    andThen(pipeline.read(created.key, true), (found) => {
      const entry = isLive(found) ? found : undefined;
      const isLoaded = entry?.value !== undefined;
      const spec = entry ? (entry.details?.spec ?? { key: entry.key, ttl: entry.ttl }) : created;
      ticket.expiresAt = isLoaded ? entry.expiresAt : undefined;
      for (const input of entry?.details?.recorded ?? []) memory.record(ticket, input);
      const read =
        entry && !isLoaded
          ? getKey(core, spec.key)
          : pipeline.decode(spec.key, entry?.value, entry);
      return andThen(read, (before) =>
        andThen(change(before), (after) => {
          const landing =
            after === REMOVE
              ? pipeline.delete(spec.key, ticket)
              : after !== undefined && pipeline.write(spec, after, ticket);
          return andThen(landing, (landed) => ({ before, after, landed }));
        }),
      );
    });

  return lastly(
    () => andThen(turnOf(core, ticket), attempt),
    () => memory.tickets.close(ticket),
  );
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
