import type { Cell, ReadHints } from '../backend';
import { script, type Argument, type Call } from './drivers/driver';
import type { Keys } from './keys';
import type { Link } from './link';
import { decodeNow, decodeRow, type Row } from './record';

const CELLS_PER_SCRIPT = 100;

const READ = script(`
local time = redis.call('TIME')
local reply, maxBodyBytes, withWatchers = {time[1] * 1000000 + time[2]}, tonumber(ARGV[1]), ARGV[2]
for at, cell in ipairs(KEYS) do
  local row = maxBodyBytes and redis.call('HMGET', cell, 'entry', 'mark', 'lease', 'head', 'body')
    or redis.call('HMGET', cell, 'entry', 'mark', 'lease', 'head')
  if row[5] and #row[5] > maxBodyBytes then row[5] = #row[5] end
  if withWatchers then
    -- While a slot migrates, the list may be on the other master.
    row[5], row[6] = row[5] or false, redis.pcall('EXISTS', cell .. ':watchers') == 0 and 0 or 1
  end
  reply[at + 1] = row
end
return reply`);

/** Reads cells, with the time that they have left by the server's clock. */
export class Reader {
  constructor(
    private readonly link: Link,
    private readonly keys: Keys,
  ) {}

  read(names: string[], mode: 'head' | 'whole' | 'use', hints: ReadHints): Promise<Cell[]> {
    const args = [mode === 'head' ? 'none' : (hints.maxBodyBytes ?? Number.MAX_SAFE_INTEGER)];
    if (!hints.withoutWatchers) args.push('watchers');
    const size = this.link.isOneServer ? CELLS_PER_SCRIPT : 1;
    if (names.length <= size) return this.#readSome(names, args, { isPrompt: size > 1 });
    const reads: Promise<Cell[]>[] = [];
    for (let start = 0; start < names.length; start += size)
      reads.push(this.#readSome(names.slice(start, start + size), args, { isPrompt: false }));
    return Promise.all(reads).then((parts) => parts.flat());
  }

  async #readSome(names: string[], args: Argument[], { isPrompt }: Pick<Call, 'isPrompt'>) {
    const keys = names.map((name) => this.keys.cell(name));
    const call = { run: READ, keys, args, isRepeatable: true, isPrompt };
    const [time, ...rows] = await this.link.run<[unknown, ...Row[]]>(call);
    const now = decodeNow(time);
    return rows.map((row) =>
      decodeRow(row, now, row.length > 5 ? Number(row[5]) === 1 : undefined),
    );
  }
}
