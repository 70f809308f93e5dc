import { messageOf } from '../../errors';
import type { Cell, Command, Feed, Outcome, Page, StoreBackend } from '../backend';
import { send } from './call';
import { databaseOf, isCluster, type Client } from './clients';
import { toScript } from './commands';
import { Keys } from './keys';
import { Link } from './link';
import { Listener } from './listener';
import type { Settings } from './options';
import { decodeRow, type Row } from './record';
import { scan, type ScanCursor } from './scan';
import { CLOCK, script, type Script } from './script';

/** The most cells that one script reads. In a cluster it is one, since each has its own slot. */
const CELLS_PER_READ = 100;

/** By name, each cell's row and the server's time when it was read. */
type Readings = Map<string, [row: Row, now: unknown]>;

const reading = (moreFields: string) =>
  script(`
local time = redis.call('TIME')
local reply = {time[1] * 1000000 + time[2]}
for at = 1, #KEYS, 2 do
  local row = redis.call('HMGET', KEYS[at], 'entry', 'mark', 'lease', 'head'${moreFields})
  table.insert(row, 1, redis.call('EXISTS', KEYS[at + 1]))
  reply[#reply + 1] = row
end
return reply`);

const READ_HEADS = reading('');
const READ_WHOLE = reading(", 'body'");

const LIST_WATCHERS = script(`${CLOCK}
local cursor, found = unpack(redis.call('ZSCAN', KEYS[1], ARGV[1], 'COUNT', 250))
local reply = {cursor}
for at = 1, #found, 2 do
  if tonumber(found[at + 1]) > now then reply[#reply + 1] = found[at] end
end
return reply`);

/** One cache's connection to Redis. */
export class RedisBackend implements StoreBackend {
  readonly holdsBytes = true;
  readonly #keys: Keys;
  readonly #link: Link;
  readonly #listener: Listener;
  /** A clustered service behind one endpoint shows itself only by refusing a read across slots. */
  #hasSlots = false;

  constructor(settings: Settings, feed: Feed) {
    this.#keys = new Keys(settings.keyPrefix, settings.prefix);
    this.#link = new Link(settings);
    this.#listener = new Listener({ link: this.#link, keys: this.#keys, settings, feed });
  }

  read(names: string[], mode: 'head' | 'whole' | 'use'): Promise<Cell[]> {
    const script = mode === 'head' ? READ_HEADS : READ_WHOLE;
    // Or a hot key's value would be copied into the reply once for each of its readers.
    const unique = [...new Set(names)];
    return this.#link.use(async (client, deadline) => {
      const readings = await this.#readCells(client, script, unique, deadline);
      return names.map((name) => decodeRow(...readings.get(name)!));
    });
  }

  apply(name: string, command: Command): Promise<Outcome> {
    return this.#link.use(async (client, deadline) => {
      const [script, args] = toScript(command, this.#keys.channel(databaseOf(client)));
      const call = { script, keys: this.#keys.of(name), args };
      const [applied, now, row] = await send<[unknown, unknown, Row]>(client, call, deadline);
      return { applied: Number(applied) === 1, before: decodeRow(row, now) };
    });
  }

  scan(prefix: string, cursor: unknown): Promise<Page> {
    return scan(this.#link, this.#keys, prefix, cursor as ScanCursor | undefined);
  }

  async watchers(name: string, cursor: unknown = '0'): Promise<Page> {
    const [, key] = this.#keys.of(name);
    const call = { script: LIST_WATCHERS, keys: [key], args: [cursor as string] };
    const [next, ...items] = (await this.#link.run<Buffer[]>(call)).map(String);
    return { items, cursor: next === '0' ? undefined : next };
  }

  catchUp(): Promise<void> {
    return this.#listener.catchUp();
  }

  close(): void {
    this.#listener.close();
    this.#link.close();
  }

  async #readCells(
    client: Client,
    script: Script,
    names: string[],
    deadline: number,
  ): Promise<Readings> {
    const size = this.#hasSlots || isCluster(client) ? 1 : CELLS_PER_READ;
    const readings: Readings = new Map();
    const readSome = async (some: string[]) => {
      const call = { script, keys: some.flatMap((name) => this.#keys.of(name)), args: [] };
      const [now, ...rows] = await send<[unknown, ...Row[]]>(client, call, deadline);
      some.forEach((name, index) => readings.set(name, [rows[index]!, now]));
    };
    const reads: Promise<void>[] = [];
    for (let start = 0; start < names.length; start += size)
      reads.push(readSome(names.slice(start, start + size)));
    try {
      await Promise.all(reads);
      return readings;
    } catch (error) {
      if (size === 1 || !messageOf(error).includes('CROSSSLOT')) throw error;
      this.#hasSlots = true;
      return this.#readCells(client, script, names, deadline);
    }
  }
}
