import { withDeadline } from '../../platform/timer';
import { ignore } from '../../util/promises';
import type { Cell, Command, Feed, Outcome, Page, ReadHints, StoreBackend } from '../backend';
import { ChangeBatch } from './change-batch';
import { CLOCK, script } from './drivers/driver';
import { Keys, listOf } from './keys';
import { Link } from './link';
import { Listener } from './listener/listener';
import type { Settings } from './options';
import { Reader } from './reader';
import { scan, type ScanCursor } from './scan';

const MAX_COMMANDS_PER_SCRIPT = 100;
/** If Redis is idle, send a batch at this size, so that it works while we prepare the rest. */
const HEAD_START = 16;
/** An epoch key outlives its last cache by this many times `patience`. */
const EPOCH_AFTERLIFE = 5;
const LONGEST_GOODBYE = 50;

const LIST_WATCHERS = script(`${CLOCK}
local cursor, found = unpack(redis.call('ZSCAN', KEYS[1], ARGV[1], 'COUNT', 1200))
local reply = {cursor}
for at = 1, #found, 2 do
  if tonumber(found[at + 1]) > now then reply[#reply + 1] = found[at] end
end
return reply`);

/** Each kind is batched apart: a full server refuses `grow`, and only `read` is safe to resend. */
type Kind = 'grow' | 'free' | 'read';

/** One cache's connection to Redis. */
export class RedisBackend implements StoreBackend {
  readonly holdsBytes = true;
  readonly leasesOnMiss = true;
  readonly maxStaleness: number;
  readonly #settings: Settings;
  readonly #keys: Keys;
  readonly #link: Link;
  readonly #reader: Reader;
  readonly #listener: Listener;
  /** This tick's commands. */
  readonly #batches = new Map<Kind, ChangeBatch>();
  #unanswered = 0;

  constructor(settings: Settings, feed: Feed) {
    this.maxStaleness = settings.maxStaleness;
    this.#settings = settings;
    this.#keys = new Keys(settings.keyPrefix, settings.prefix);
    this.#link = new Link(settings);
    this.#reader = new Reader(this.#link, this.#keys);
    this.#listener = new Listener({ link: this.#link, keys: this.#keys, settings, feed });
  }

  start(): Promise<void> {
    return this.#link.connector.started();
  }

  takesTags(): boolean {
    return this.#link.isOneServer;
  }

  shardOf(name: string): string | undefined {
    return this.#link.isCluster ? this.#link.ownerOf(this.#keys.cell(name)) : undefined;
  }

  read(names: string[], mode: 'head' | 'whole' | 'use', hints: ReadHints = {}): Promise<Cell[]> {
    return this.#reader.read(names, mode, hints);
  }

  apply(name: string, command: Command): Promise<Outcome> {
    const kind = kindOf(command);
    // If this cell has a command in another batch, send that first to keep its commands in order.
    for (const [other, batch] of this.#batches) if (other !== kind && batch.has(name)) this.#send();
    if (this.#batches.size === 0)
      process.nextTick(() => this.#send({ isPrompt: this.#batches.size === 1 }));
    let batch = this.#batches.get(kind);
    if (!batch) this.#batches.set(kind, (batch = new ChangeBatch(this.#keys, kind === 'read')));
    const outcome = batch.add(name, command);
    if (!this.#link.isOneServer) this.#send();
    else if (batch.size >= (this.#unanswered > 0 ? MAX_COMMANDS_PER_SCRIPT : HEAD_START))
      this.#send({ isPrompt: true });
    return outcome;
  }

  scan(prefix: string, cursor: unknown): Promise<Page> {
    return scan(this.#link, this.#keys, prefix, cursor as ScanCursor | undefined);
  }

  async watchers(name: string, cursor: unknown = '0'): Promise<Page> {
    const keys = [listOf(this.#keys.cell(name))];
    const call = { run: LIST_WATCHERS, keys, args: [cursor as string], isRepeatable: true };
    const [next, ...items] = (await this.#link.run<Buffer[]>(call)).map(String);
    return { items, cursor: next === '0' ? undefined : next };
  }

  catchUp(): Promise<void> {
    return this.#listener.catchUp();
  }

  /** Gives the epoch keys a short TTL. Any other cache's heartbeat will renew them. */
  async close(): Promise<void> {
    const link = this.#link;
    const args = [Math.ceil(this.#settings.patience * EPOCH_AFTERLIFE)];
    const release = (key: string) =>
      link.run({ run: 'PEXPIRE', keys: [key], args, isRepeatable: true });
    const epochKeys = this.#listener.close();
    if (epochKeys.length > 0)
      await withDeadline(Promise.allSettled(epochKeys.map(release)), LONGEST_GOODBYE, ignore);
    link.connector.close();
  }

  #send({ isPrompt } = { isPrompt: false }): void {
    for (const batch of this.#batches.values()) {
      this.#unanswered++;
      void batch.send(this.#link, isPrompt).then(() => this.#unanswered--);
    }
    this.#batches.clear();
  }
}

function kindOf(command: Command): Kind {
  if (command.type === 'lease') return command.unlessEntry ? 'read' : 'grow';
  return command.type === 'put' || command.type === 'watch' ? 'grow' : 'free';
}
