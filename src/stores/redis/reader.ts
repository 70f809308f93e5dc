import type { Cell } from '../backend';
import type { Keys } from './keys';
import type { Link } from './link';
import { decodeNow, decodeRow, type Row } from './record';
import { script } from './script';

const CELLS_PER_SCRIPT = 100;
/** A script stops once its reply is this large, and the rest is asked for next. */
const MAX_REPLY_BYTES = 2 ** 20;

const READ = script(`
local time = redis.call('TIME')
local reply, bytes = {time[1] * 1000000 + time[2]}, 0
local withBody, withWatchers = ARGV[1] == '1', ARGV[2] == '1'
for at, cell in ipairs(KEYS) do
  local row = withBody and redis.call('HMGET', cell, 'entry', 'mark', 'lease', 'head', 'body')
    or redis.call('HMGET', cell, 'entry', 'mark', 'lease', 'head')
  if withWatchers then
    -- While a slot migrates, the list may be on the other master.
    row[5], row[6] = row[5] or false, redis.pcall('EXISTS', cell .. ':watchers') == 0 and 0 or 1
  end
  reply[at + 1], bytes = row, bytes + #(row[5] or '')
  if bytes > ${MAX_REPLY_BYTES} then break end
end
return reply`);

/** Reads cells, with the time that they have left by the server's clock. */
export class Reader {
  readonly #link: Link;
  readonly #keys: Keys;

  constructor(link: Link, keys: Keys) {
    this.#link = link;
    this.#keys = keys;
  }

  read(names: string[], withBody: boolean, withWatchers: boolean): Promise<Cell[]> {
    const size = this.#link.isOneServer ? CELLS_PER_SCRIPT : 1;
    if (names.length <= size) return this.#readSome(names, withBody, withWatchers, size > 1);
    const reads: Promise<Cell[]>[] = [];
    for (let start = 0; start < names.length; start += size)
      reads.push(this.#readSome(names.slice(start, start + size), withBody, withWatchers));
    return Promise.all(reads).then((parts) => parts.flat());
  }

  async #readSome(
    names: string[],
    withBody: boolean,
    withWatchers: boolean,
    isPrompt = false,
  ): Promise<Cell[]> {
    const args = [withBody ? '1' : '0', withWatchers ? '1' : '0'];
    const cells: Cell[] = [];
    while (cells.length < names.length) {
      const keys = names.slice(cells.length).map((name) => this.#keys.cell(name));
      const reply = await this.#link.run<unknown[]>({
        run: READ,
        keys,
        args,
        isRepeatable: true,
        isPrompt,
      });
      const now = decodeNow(reply[0]);
      for (const row of reply.slice(1) as Row[])
        cells.push(decodeRow(row, now, withWatchers ? String(row[5]) === '1' : undefined));
    }
    return cells;
  }
}
