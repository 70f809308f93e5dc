import { endOfSpan } from '../cell-state';
import type { Edit, Result } from './edit';
import type { Engine, Records } from './engine';
import { FencedCell, isPart, type Row } from './fenced-cell';
import type { KeyvTable } from './keyv-table';
import { decode, endOf, type CellRecord, type WatcherRecord } from './records';

/** A cell's watchers, in one row. */
type List = Omit<WatcherRecord, 'name'>[];

/** The engine for a table with neither transactions nor ordered keys. */
export class UnorderedEngine implements Engine {
  readonly #table: KeyvTable;

  constructor(table: KeyvTable) {
    this.#table = table;
  }

  now(): number {
    return Date.now();
  }

  async read(names: string[]): Promise<CellRecord[]> {
    return (await FencedCell.load(this.#table, names)).map((cell) => cell.record);
  }

  async commit(edits: Edit[]): Promise<void> {
    const load = (some: Edit[]) =>
      FencedCell.load(
        this.#table,
        some.map(({ name }) => name),
      );
    const cells = await load(edits);
    const saved = new Map<Edit, Result>();
    const save = async (edit: Edit, cell: FencedCell) => {
      const result = await this.#save(edit, cell);
      if (result.isChanged) saved.set(edit, result);
    };
    await Promise.all(edits.map((edit, index) => edit.attempt(() => save(edit, cells[index]!))));

    const written = await load([...saved.keys()]);
    await Promise.all(
      [...saved].map(([edit, result], index) =>
        edit.attempt(() => settle(written[index]!, result)),
      ),
    );
  }

  async cells(prefix: string, from: unknown): Promise<Records<CellRecord>> {
    const { items, cursor } = await this.#table.page(from);
    const names = items
      .filter(([key]) => isPart(key.split('.')[1]))
      .map(([, text]) => decode<Row>(text).name)
      .filter((name) => name.startsWith(prefix));
    return { items: await this.read([...new Set(names)]), cursor };
  }

  async watchers(name: string | undefined): Promise<Records<WatcherRecord>> {
    if (name === undefined) return { items: [] };
    const [cell] = await FencedCell.load(this.#table, [name]);
    return { items: await watchersOf(cell!) };
  }

  close(): void {
    this.#table.close();
  }

  async #save(edit: Edit, cell: FencedCell): Promise<Result> {
    const stored = cell.record;
    const hasWatchers = edit.watchers.length > 0;
    const all = hasWatchers ? await watchersOf(cell) : [];
    const now = this.now();
    const listed = new Map(all.map((one) => [one.watcher, one as WatcherRecord | undefined]));
    // The list is the truth, since another process may have overwritten either row.
    if (hasWatchers) stored.tally = tallyOf(all, now);
    const result = edit.run(stored, listed, now);
    if (!result.isChanged) return result;

    const { entry, lease, mark } = result.record;
    const isRevoke = edit.jobs.some(({ command }) => command.type === 'revoke');
    const losesMark = !!stored.mark && stored.mark.token !== mark?.token;
    // The mark goes first: a crash must not leave dependents valid over a changed input.
    if (isRevoke || (result.clearsMark && losesMark)) await cell.putUp('revoked');
    if (result.removes) await cell.putUp('removed');
    const saves = [
      cell.save('entry', entry, entry && endOf(entry)),
      cell.save('lease', lease, lease?.endsAt),
      cell.save('mark', mark, mark && endOf(entry ?? mark)),
    ];
    if (hasWatchers) {
      const left = [...new Map([...listed, ...result.watchers]).values()]
        .filter((one): one is WatcherRecord => !!one && endOf(one) > now)
        .map(({ watcher, endsAt }) => ({ watcher, endsAt }));
      const tally = tallyOf(left, now);
      const end = tally && endOf(tally);
      saves.push(cell.save('watchers', tally && left, end), cell.save('tally', tally, end));
    }
    // No write may still be on its way when the next round begins.
    await Promise.allSettled(saves);
    await Promise.all(saves);
    return result;
  }
}

/** Puts right what another process did between an edit's load and its save. */
async function settle(cell: FencedCell, { record, clearsMark }: Result): Promise<void> {
  const { entry, mark } = cell.record;
  const isOurs = mark?.token === record.mark?.token;
  const inputChanged = !!record.entry && entry?.version !== record.entry.version;
  if (mark && (isOurs ? inputChanged : clearsMark)) await cell.putUp('revoked');
  for (const part of ['entry', 'lease', 'mark'] as const)
    if (cell.isFencedOff(part)) await cell.save(part);
}

async function watchersOf(cell: FencedCell): Promise<WatcherRecord[]> {
  const { name } = cell.record;
  return (((await cell.watchers()) ?? []) as List).map((one) => ({ name, ...one }));
}

function tallyOf(list: List, now: number): CellRecord['tally'] {
  const ends = list.map(endOf).filter((end) => end > now);
  const last = ends.reduce((a, b) => Math.max(a, b), 0);
  return last ? { count: ends.length, since: now, endsAt: endOfSpan(0, last) } : undefined;
}
