import { andThen, lastly, type Awaitable } from '../awaitable';
import { isLive, type Entry } from '../entries/entry';
import { InPlaceChange } from '../entries/in-place-change';
import type { PendingWrite } from '../entries/pending-write';
import { RunCacheError, StoreError } from '../errors';
import type { Duration } from '../time/duration';
import { withDeadline } from '../time/timer';
import type { Core } from './core';
import { parseOptions, parseSet } from './options';
import { getKey } from './reads';

/** How long a change that is called from inside a write of its own key waits for that write. */
const NESTED_WAIT = 1000;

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
  const { store } = core;
  const { ttl } = parseOptions(core, options, ['ttl']);
  const created = parseSet(core, { key, ttl, value: 0 });
  const outer = core.pipeline.calling;
  const write = core.memory.open(
    new InPlaceChange(created.key, core.memory.pending.nextRank(), created),
  );

  const attempt = (): Awaitable<Modified> =>
    andThen(core.pipeline.read(write.key, true, write), (found) => {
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

  const result = lastly(
    () => andThen(turnOf(core, write), attempt),
    () => core.memory.pending.close(write),
  );
  return result instanceof Promise && outer?.key === write.key
    ? Promise.race([result, refuseIfStuck(core, outer, write).then(() => result)])
    : result;
}

/** The value that a change starts from. What that was made from, the new one is made from too. */
function valueOf(core: Core, write: PendingWrite, entry: Entry | undefined): unknown {
  const { key } = write;
  const keepInputs = (from?: Entry) =>
    from?.details?.recordedInputs?.forEach((input) => core.memory.record(write, input));
  if (entry && entry.value === undefined)
    return andThen(getKey(core, key), (value) => (keepInputs(core.memory.read(key)), value));
  keepInputs(entry);
  return core.pipeline.decode(key, entry?.value, entry);
}

function turnOf(core: Core, write: PendingWrite): Awaitable<void> {
  const ahead = core.memory.pending.ahead(write);
  return ahead?.landing().then(() => turnOf(core, write));
}

/** The outer write's code may be awaiting the change, which waits for it in turn. */
function refuseIfStuck(core: Core, outer: PendingWrite, write: PendingWrite): Promise<void> {
  const { key } = write;
  const refuse = () => {
    core.memory.pending.close(write);
    const message = `A change of '${key}' waits for the write that called it: make it after \`next\``;
    throw new RunCacheError('MIDDLEWARE_MISUSE', message, { key });
  };
  return withDeadline(outer.landing(), NESTED_WAIT, refuse, true);
}
