// A cell's reverse index is a tree of small rows (pages), so that a change costs the same however
// many watchers there are. A watcher's hash gives a path from the root, and the watcher goes in the
// first page on that path that has room.
import { fnv1a } from '../../util/fnv';
import { endOfSpan } from '../cell-state';
import type { Listed } from '../key-value/edit';
import type { Records } from '../key-value/engine';
import { endOf, type Tally, type WatcherRecord } from '../key-value/records';
import type { FencedCell } from './fenced-cell';

const PAGE_CHARACTERS = 1500;
/** The characters that a watcher takes up in a page, in addition to its id. */
const OVERHEAD = 40;
/** Each level takes one hexadecimal digit of the hash. */
const MAX_DEPTH = 8;
const PAGES_PER_READ = 256;
const ROOT = 'watchers';

type Page = Omit<WatcherRecord, 'name'>[];

/** The pages of one cell that an edit needs. */
export class WatcherPages {
  /** The number of levels below the root. */
  #depth: number;
  readonly #pages = new Map<string, Page>();
  readonly #changed = new Set<string>();

  constructor(private readonly cell: FencedCell) {
    this.#depth = cell.record.tally?.depth ?? 0;
  }

  /** Reads the pages where these watchers may be, and returns those that are there. */
  async find(watchers: string[]): Promise<Listed> {
    // Search one level deeper, in case another process added a level and its tally was overwritten.
    const paths = watchers.map((watcher) => pathOf(watcher, this.#depth + 1));
    await this.#load([...new Set(paths.flat())]);
    const { name } = this.cell;
    const recordOf = (watcher: string, index: number) => {
      const all = paths[index]!.flatMap((row) => this.#page(row));
      const found = all.find((one) => one.watcher === watcher);
      return [watcher, found && { name, ...found }] as const;
    };
    return new Map(watchers.map(recordOf));
  }

  /**
   * The tally to start an edit from. Across processes the stored count is only an estimate, so
   * recount whenever it might reach zero, which would clear the cell's mark.
   */
  async tally(stored: Tally | undefined, removals: number, now: number) {
    if (this.#depth === 0) return tallyOf(this.#page(ROOT), now);
    if (stored && stored.count > removals) return stored;
    const all: Page = [];
    for (let cursor: unknown = 0; cursor !== undefined;) {
      const page = await this.list(cursor);
      for (const watcher of page.items) all.push(watcher);
      cursor = page.cursor;
    }
    return tallyOf(all, now);
  }

  async list(from: unknown = 0): Promise<Records<WatcherRecord>> {
    const first = from as number;
    const total = (16 ** (this.#depth + 1) - 1) / 15;
    const end = Math.min(first + PAGES_PER_READ, total);
    const rows = Array.from({ length: end - first }, (_, index) => rowAt(first + index));
    const { name } = this.cell;
    const pages = (await this.cell.fetch(rows)) as (Page | undefined)[];
    const items = pages.flatMap((page = []) => page.map((one) => ({ name, ...one })));
    return { items, cursor: end < total ? end : undefined };
  }

  /** Changes the watchers that `find` has loaded, and returns the writes that save them. */
  async save(changes: Listed, counted: Tally | undefined, now: number): Promise<Promise<void>[]> {
    const wasFlat = this.#depth === 0;
    for (const [watcher, record] of changes) await this.#change(watcher, record, now);
    const isFlat = wasFlat && this.#depth === 0;
    const tally = isFlat
      ? tallyOf(this.#page(ROOT), now)
      : counted && { ...counted, depth: this.#depth };
    const writes = [...this.#changed].map((row) => {
      const page = this.#page(row).filter((one) => endOf(one) > now);
      return this.cell.save(row, page.length > 0 && page, lastEnd(page));
    });
    return [...writes, this.cell.save('tally', tally, tally && endOf(tally))];
  }

  async #change(watcher: string, record: WatcherRecord | undefined, now: number): Promise<void> {
    const path = pathOf(watcher, MAX_DEPTH);
    for (const row of path) {
      const page = this.#page(row);
      const others = page.filter((one) => one.watcher !== watcher);
      if (others.length < page.length) this.#set(row, others);
    }
    if (!record) return;
    for (const [depth, row] of path.entries()) {
      if (!this.#pages.has(row)) await this.#load([row]);
      const page = this.#page(row).filter((one) => endOf(one) > now);
      const size = page.reduce((sum, one) => sum + one.watcher.length + OVERHEAD, 0);
      if (size >= PAGE_CHARACTERS && depth < MAX_DEPTH) continue;
      this.#depth = Math.max(this.#depth, depth);
      return this.#set(row, [...page, { watcher, endsAt: record.endsAt }]);
    }
  }

  #page(row: string): Page {
    return this.#pages.get(row) ?? [];
  }

  #set(row: string, page: Page): void {
    this.#pages.set(row, page);
    this.#changed.add(row);
  }

  async #load(rows: string[]): Promise<void> {
    const pages = (await this.cell.fetch(rows)) as (Page | undefined)[];
    rows.forEach((row, index) => this.#pages.set(row, pages[index] ?? []));
  }
}

/**
 * A watcher's rows from the root down to `depth`. The hash (FNV-1a, last digit first) is part of
 * the stored format.
 */
function pathOf(watcher: string, depth: number): string[] {
  const hash = fnv1a(watcher);
  const digits = [
    ...((hash ^ (hash >>> 16)) >>> 0).toString(16).padStart(MAX_DEPTH, '0'),
  ].reverse();
  const levels = digits.slice(0, depth).map((_, level) => digits.slice(0, level + 1).join(''));
  return [ROOT, ...levels.map((path) => `${ROOT}.${path}`)];
}

/** The row name of the page at `index`, in breadth-first order. */
function rowAt(index: number): string {
  let depth = 0;
  while (index >= 16 ** depth) index -= 16 ** depth++;
  return depth === 0 ? ROOT : `${ROOT}.${index.toString(16).padStart(depth, '0')}`;
}

function lastEnd(page: Page): number {
  return page.reduce((last, one) => Math.max(last, endOf(one)), 0);
}

function tallyOf(watchers: Page, now: number): Tally | undefined {
  const lasting = watchers.filter((one) => endOf(one) > now);
  if (lasting.length === 0) return undefined;
  return { count: lasting.length, since: now, endsAt: endOfSpan(0, lastEnd(lasting)) };
}
