import type { Cell, Command, Feed, Outcome, Page, StoreBackend } from '../backend';
import { send } from './call';
import { databaseOf, isCluster } from './clients';
import { toScript } from './commands';
import { Keys } from './keys';
import { Link } from './link';
import { Listener } from './listener';
import type { Settings } from './options';
import { decodeRow, type Row } from './record';
import { scan, type ScanCursor } from './scan';
import { CLOCK, script } from './script';

/** The most cells that one script reads. In a cluster it is one, since each has its own slot. */
const CELLS_PER_READ = 100;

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

  constructor(settings: Settings, feed: Feed) {
    this.#keys = new Keys(settings.keyPrefix, settings.prefix);
    this.#link = new Link(settings);
    this.#listener = new Listener({ link: this.#link, keys: this.#keys, settings, feed });
  }

  read(names: string[], mode: 'head' | 'whole' | 'use'): Promise<Cell[]> {
    const script = mode === 'head' ? READ_HEADS : READ_WHOLE;
    return this.#link.use(async (client, deadline) => {
      const size = isCluster(client) ? 1 : CELLS_PER_READ;
      const replies: Promise<[now: unknown, ...Row[]]>[] = [];
      for (let start = 0; start < names.length; start += size) {
        const keys: string[] = [];
        for (const name of names.slice(start, start + size)) keys.push(...this.#keys.of(name));
        replies.push(send(client, { script, keys, args: [] }, deadline));
      }
      const cells: Cell[] = [];
      for (const [now, ...rows] of await Promise.all(replies))
        for (const row of rows) cells.push(decodeRow(row, now));
      return cells;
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
}
