import { messageOf, RunCacheError } from '../../errors';
import { StoreRefusal, TimedOut } from '../failures';
import type { Edit, Result } from '../key-value/edit';
import { PAGE_SIZE, type Ended, type Engine, type Records } from '../key-value/engine';
import { decode, endOf, type CellRecord, type WatcherRecord } from '../key-value/records';
import { FencedCell, isPart, type Row } from './fenced-cell';
import type { KeyvTable } from './table';
import { WatcherPages } from './watcher-pages';

/** A listing in progress: the names found so far, and the row cursor while rows remain. */
interface Listing {
  names: Set<string>;
  rows?: unknown;
}

/** The engine for Keyv, which has no transactions or ordered keys, and may evict any row. */
export class KeyvEngine implements Engine {
  constructor(private readonly table: KeyvTable) {}

  now(): number {
    return Date.now();
  }

  async read(names: string[]): Promise<CellRecord[]> {
    const cells = await FencedCell.load(this.table, names);
    return cells.map(({ record, revokedAt }) => Object.assign(record, { revokedAt }));
  }

  async commit(edits: Edit[]): Promise<void> {
    const load = (some: Edit[]) =>
      FencedCell.load(
        this.table,
        some.map(({ name }) => name),
      );
    const cells = await load(edits);
    const results = await Promise.all(
      edits.map((edit, index) => edit.attempt(() => this.#save(edit, cells[index]!))),
    );

    const touched = edits.filter((edit, index) => edit.failure ?? results[index]!.isChanged);
    const resultOf = new Map(edits.map((edit, index) => [edit, results[index]]));
    const written = await load(touched);
    await Promise.all(
      touched.map(async (edit, index) => {
        if (edit.failure) edit.failure = { error: asRefusal(edit.failure.error) };
        else await edit.attempt(() => settle(written[index]!, resultOf.get(edit)!));
      }),
    );
  }

  /**
   * Reads all rows before returning any name, since some adapters skip rows if others are deleted
   * during the iteration.
   */
  async cells(prefix: string, from: unknown): Promise<Records<CellRecord>> {
    const listing = (from as Listing | undefined) ?? { names: new Set() };
    const { names } = listing;
    if (!from || listing.rows) {
      const { items, cursor } = await this.table.page(listing.rows);
      listing.rows = cursor;
      for (const [key, text] of items) {
        const row = isPart(key.split('.')[1]) ? decode<Row>(text) : undefined;
        if (row?.name.startsWith(prefix) && endOf(row) > Date.now()) names.add(row.name);
      }
      if (cursor) return { items: [], cursor: listing };
    }
    const page: string[] = [];
    for (const name of names) if (names.delete(name) && page.push(name) === PAGE_SIZE) break;
    return { items: await this.read(page), cursor: names.size > 0 ? listing : undefined };
  }

  async watchers(name: string | undefined, cursor: unknown): Promise<Records<WatcherRecord>> {
    const [cell] = await FencedCell.load(this.table, [name!]);
    return new WatcherPages(cell!).list(cursor);
  }

  async ended(from: unknown): Promise<Records<Ended>> {
    const { items, cursor } = await this.table.page(from);
    const rows = items.map(([key, text]) => ({ key, ...decode<Row>(text) }));
    const ended = rows.filter((row) => endOf(row) <= Date.now());
    return {
      items: ended.map(({ name, key }) => ({ name, row: key.slice(key.indexOf('.') + 1) })),
      cursor,
    };
  }

  close(): void {
    this.table.close();
  }

  async #save(edit: Edit, cell: FencedCell): Promise<Result> {
    const stored = cell.record;
    const { watchers } = edit;
    const pages = watchers.length > 0 ? new WatcherPages(cell) : undefined;
    const listed = (await pages?.find(watchers)) ?? new Map<string, undefined>();
    const now = this.now();
    if (pages) stored.tally = await pages.tally(stored.tally, watchers.length, now);
    const commands = edit.jobs.map(({ command }) => command);
    const changesEntry = commands.some(({ type }) => type === 'put' || type === 'remove');
    // The mark's entry may have been evicted. If so, this change must invalidate its dependents.
    const isMarkInDoubt = changesEntry && cell.isMarkInDoubt;
    const result = edit.run(isMarkInDoubt ? { ...stored, mark: undefined } : stored, listed, now);
    if (!result.isChanged) return result;

    const { entry, lease, mark, tally } = result.record;
    const isRevoke = commands.some(({ type }) => type === 'revoke');
    const losesMark = !!stored.mark && stored.mark.token !== mark?.token;
    // Revoke the mark first: a crash must not leave dependents valid after their input has changed.
    if (isRevoke || isMarkInDoubt || (result.clearsMark && losesMark)) await cell.putUp('revoked');
    if (result.removes) await cell.putUp('removed');
    // Delete any leftover mark of an evicted entry, or the next entry would revive it.
    if (!stored.mark) await cell.save('mark');
    const ended = commands.flatMap((command) => (command.type === 'tidy' && command.row) || []);
    const saves = [
      cell.saveEntryAndMark(entry, mark),
      cell.save('lease', lease, lease?.endsAt),
      ...(pages ? await pages.save(result.watchers, tally, now) : []),
    ];
    // Wait for all writes even if one fails: none may be in flight when the cell's next edit
    // begins.
    await Promise.allSettled(saves);
    await Promise.all(saves);
    await cell.deleteIfEnded(ended);
    return result;
  }
}

/** Repairs a cell that another process changed between an edit's load and its save. */
async function settle(cell: FencedCell, { record, clearsMark }: Result): Promise<void> {
  const { entry, mark } = cell.record;
  const isOurs = mark?.token === record.mark?.token;
  const inputChanged = !!record.entry && entry?.version !== record.entry.version;
  if (mark && (isOurs ? inputChanged : clearsMark)) await cell.putUp('revoked');
  for (const part of ['entry', 'lease', 'mark'] as const)
    if (cell.isFencedOff(part)) await cell.save(part);
}

/** The backend answered a later read, so it refused this change, perhaps as too large. */
function asRefusal(cause: unknown): unknown {
  if (cause instanceof RunCacheError || cause instanceof TimedOut) return cause;
  return new StoreRefusal(messageOf(cause), { cause, mayLast: true });
}
