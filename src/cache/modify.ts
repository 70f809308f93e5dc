import { isLive, type Entry } from '../entries/entry';
import { InPlaceChange, type PendingWrite } from '../entries/pending-write';
import { RunCacheError, StoreError } from '../errors';
import { withDeadline } from '../platform/timer';
import { andThen, type Awaitable } from '../util/promises';
import type { Duration } from '../util/time';
import type { Core } from './core';
import { parseOptions, parseSet } from './options';
import { getKey } from './reads';
import type { Scope } from './scope';

/**
 * How many milliseconds an update waits for a write of the same key, if it was called from inside
 * that write. After that it is treated as a deadlock.
 */
const NESTED_WAIT = 1000;

/** The options of atomic updates such as `incr`, `update` and `setPath`. */
export interface ModifyOptions {
  /** The TTL, if the call creates the entry. An existing entry keeps its expiry time. */
  ttl?: Duration | undefined;
}

/** A `change` function returns this to remove the entry. */
export const REMOVE = {};

export interface Modified {
  before: unknown;
  /** `undefined` leaves the entry as it is. */
  after: unknown;
  /** Whether the change was applied: not vetoed, and not superseded by a later call. */
  landed: boolean;
}

/** An atomic read-modify-write. It waits for earlier writes and removals of the key to finish. */
export function modify(
  scope: Scope,
  key: string,
  change: (value: unknown) => unknown,
  options: ModifyOptions = {},
): Awaitable<Modified> {
  const { core } = scope;
  const { store } = core;
  const { ttl } = parseOptions(core, options, ['ttl']);
  const created = parseSet(scope, { key, ttl, value: 0 });
  const outer = core.pipeline.calling;
  const write = core.tier.inFlight.open(
    new InPlaceChange(created.key, core.pending.nextRank(), created),
  );

  const attempt = (): Awaitable<Modified> =>
    andThen(core.pipeline.read(write.key, 'use', write), (found) => {
      const spec = write.rebase(found);
      return andThen(valueOf(core, write, isLive(found) ? found : undefined), (before) =>
        andThen(
          core.pipeline.callFor(write, () => change(before)),
          (after) => {
            const landing =
              after === REMOVE
                ? core.pipeline.delete(spec.key, write)
                : after !== undefined && core.pipeline.write(spec, after, write);
            return andThen(landing, (landed) => {
              if (!landed && store && store !== core.store)
                throw new StoreError('it was detached', { key });
              return write.hasConflict ? attempt() : { before, after, landed };
            });
          },
        ),
      );
    });

  const result = core.pending.closeAfter(write, () => andThen(turnOf(core, write), attempt));
  return result instanceof Promise && outer?.key === write.key
    ? Promise.race([result, refuseIfStuck(core, outer, write).then(() => result)])
    : result;
}

/** Returns the value to modify. The new value inherits the old one's recorded dependencies. */
function valueOf(core: Core, write: PendingWrite, entry: Entry | undefined): unknown {
  const { key } = write;
  const keepInputs = (from?: Entry) =>
    from?.details?.recordedInputs?.forEach((input) => core.tier.inFlight.record(write, input));
  if (entry && entry.value === undefined)
    return andThen(getKey(core, key), (value) => (keepInputs(core.memory.read(key)), value));
  keepInputs(entry);
  return core.pipeline.decodeValue(key, entry?.value, entry);
}

function turnOf(core: Core, write: PendingWrite): Awaitable<void> {
  const ahead = core.pending.ahead(write);
  return ahead?.landing().then(() => turnOf(core, write));
}

/**
 * Breaks a deadlock: the outer write's code may be awaiting this update, which is queued behind the
 * outer write.
 */
function refuseIfStuck(core: Core, outer: PendingWrite, write: PendingWrite): Promise<void> {
  const { key } = write;
  const refuse = () => {
    core.pending.close(write);
    const message = `A change of '${key}' waits for the write that called it: make it after \`next\``;
    throw new RunCacheError('MIDDLEWARE_MISUSE', message, { key });
  };
  return withDeadline(outer.landing(), NESTED_WAIT, refuse);
}
