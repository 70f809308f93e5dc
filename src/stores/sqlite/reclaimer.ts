import type { Page } from '../backend';
import { current } from '../cell-state';
import { parseWatcher, watcherOf } from '../tier/records/names';
import { evictionNotice } from '../tier/records/notice';
import { linksOf } from '../tier/records/stored-entry';
import type { Cells } from './cells';
import type { Database, Statement } from './database';
import type { Facts } from './facts';
import type { Log } from './log';

/** The most rows freed in one turn, which keeps the write lock short. */
const SLICE = 200;

/** Frees expired rows, and evicts entries over the size limit. `Facts` must be up to date. */
export class Reclaimer {
  readonly #endedWatcher: Statement;
  readonly #deleteWatchers: Statement;

  constructor(
    db: Database,
    private readonly cells: Cells,
    private readonly facts: Facts,
    private readonly log: Log,
  ) {
    const ended = 'SELECT name, watcher FROM watchers WHERE endsAt <= ? LIMIT';
    this.#endedWatcher = db.prepare(`${ended} 1`);
    this.#deleteWatchers = db.prepare(`DELETE FROM watchers WHERE (name, watcher) IN (${ended} ?)`);
  }

  hasWork(maxBytes: number, now: number): boolean {
    const facts = this.facts;
    return facts.size > maxBytes || facts.due(now) !== undefined || !!this.#endedWatcher.get(now);
  }

  freeSlice(maxBytes: number, now: number, rows = SLICE): void {
    this.#deleteWatchers.run(now, rows);
    while (rows-- > 0 && this.#freeOne(maxBytes, now));
  }

  shrinkTo(maxBytes: number, now: number): void {
    while (this.facts.size > maxBytes && this.#freeOne(maxBytes, now));
  }

  #freeOne(maxBytes: number, now: number): boolean {
    const facts = this.facts;
    const due = facts.due(now);
    const name = due ?? (facts.size > maxBytes ? facts.coldest() : undefined);
    if (name === undefined) return false;
    this.#drop(name, now, due === undefined);
    facts.update();
    return true;
  }

  /**
   * Drops an entry and its dependents, which are invalid without its mark. No cache sweeps them.
   */
  #drop(first: string, now: number, isEviction: boolean): void {
    const cells = this.cells;
    const doomed: { name: string; version?: string }[] = [{ name: first }];
    for (const { name, version } of doomed) {
      const stored = cells.load(name);
      const { entry, mark } = stored;
      if (version !== undefined && version !== entry?.version) continue;
      const id = cells.save(name, stored, { lease: current(stored, now).lease });
      const notice = isEviction && entry ? evictionNotice(name, entry.version) : undefined;
      if (id !== undefined || notice) this.log.append(id, notice, !!notice);
      if (!entry) continue;

      for (const link of linksOf(entry)) {
        const id = cells.unwatch(link.name, watcherOf(entry.version, name), now);
        if (id !== undefined) this.log.append(id);
      }
      if (mark) for (const watcher of this.#watchersOf(name)) doomed.push(parseWatcher(watcher));
    }
  }

  *#watchersOf(name: string): Generator<string> {
    let page: Page | undefined;
    do yield* (page = this.cells.watchers(name, page?.cursor)).items;
    while (page.cursor !== undefined);
  }
}
