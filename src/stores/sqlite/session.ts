import { setImmediate as nextTurn } from 'node:timers/promises';
import { overLimit } from '../../errors';
import { startTimer } from '../../platform/timer';
import type { Cell, Command, Feed, Outcome, ReadHints } from '../backend';
import { current, toCell } from '../cell-state';
import { Cells, sizeOf } from './cells';
import { Changes } from './changes';
import { codeOf, explain, fullDisk, transactions, type Database } from './database';
import { Facts } from './facts';
import { Log } from './log';
import type { Settings } from './options';
import { Reclaimer } from './reclaimer';
import { Reserve } from './reserve';

const CHANGES_PER_UPKEEP = 1024;
const MAX_UNSAVED_USES = 20_000;
const UPKEEP_INTERVAL = 1000;
/** The pause between slices of upkeep, which lets other processes take the write lock. */
const SLICE_INTERVAL = 10;

export interface Step {
  readonly name: string;
  readonly command: Command;
}

/** One cache's use of an open database. */
export class Session {
  readonly cells: Cells;
  readonly facts: Facts;
  readonly log: Log;
  readonly #changes: Changes;
  readonly #reclaimer: Reclaimer;
  readonly #reserve: Reserve;
  readonly #inTransaction: <T>(task: () => T) => T;
  readonly #timers = new Map<unknown, () => void>();
  #changesSinceUpkeep = 0;
  #isClosed = false;

  constructor(
    private readonly db: Database,
    private readonly settings: Settings,
    private readonly feed: Feed,
  ) {
    this.cells = new Cells(db);
    this.facts = new Facts(db);
    this.log = new Log(db, feed, settings.maxStaleness);
    this.#changes = new Changes(this.cells, this.facts, this.log);
    this.#reclaimer = new Reclaimer(db, this.cells, this.facts, this.log);
    this.#reserve = new Reserve(db, settings.path);
    this.#inTransaction = transactions(db);
    this.log.poll();
    this.#noteNearHits();
    this.#repeat(() => void this.log.poll(), settings.maxStaleness / 4);
    this.#repeat(() => (this.#tidy() ? SLICE_INTERVAL : undefined), UPKEEP_INTERVAL);
  }

  read(names: string[], mode: 'head' | 'whole' | 'use', hints: ReadHints = {}): Cell[] {
    const { cells, facts } = this;
    const now = Date.now();
    this.log.pollIfLate(now);
    if (facts.unsaved >= MAX_UNSAVED_USES) this.#attempt(() => this.#saveUses());
    const part = mode === 'head' ? 'head' : 'whole';
    return names.map((name) => {
      const stored = hints.onlyEntry ? cells.loadEntry(name) : cells.load(name, part);
      const state = current(stored, now);
      const cell = toCell(
        state,
        now,
        !hints.withoutWatchers && stored.mayBeWatched && cells.isWatched(name, now),
      );
      if (state.entry)
        cell.hits =
          stored.hits + facts.unsavedHits(name, state.entry.createdAt, mode === 'use', now);
      return cell;
    });
  }

  /** Throws if a put could never fit, or would take the disk's last space. */
  admit({ name, command }: Step): void {
    if (command.type !== 'put') return;
    const { maxBytes, path } = this.settings;
    if (maxBytes < Infinity && sizeOf(name, command) > maxBytes)
      throw overLimit('value', maxBytes, "bytes, which is the store's `maxBytes`");
    if (!this.#reserve.allows(command.body.length)) throw fullDisk(path);
  }

  /** Applies commands in one transaction. Those that only free space may use the disk's reserve. */
  apply(steps: readonly Step[], onlyFrees: boolean): Outcome[] {
    this.log.pollIfLate(Date.now());
    const applyAll = () => this.#write(() => this.#change(steps));
    try {
      return applyAll();
    } catch (error) {
      if (!onlyFrees || !/^SQLITE_(FULL|IOERR)$/.test(codeOf(error))) throw error;
      this.#reserve.release();
      // Truncate the WAL, so that the retry can reuse its space.
      this.#attempt(() => this.db.exec('PRAGMA wal_checkpoint(TRUNCATE)'));
      return applyAll();
    }
  }

  /** Runs a task under the write lock, with the indexes up to date. */
  withFacts<T>(task: () => T): T {
    this.#noteNearHits();
    return this.#write(() => {
      this.#updateFacts();
      return task();
    });
  }

  usage(): { entries: number; bytes: number } {
    return this.withFacts(() => ({
      entries: this.facts.count(Date.now()),
      bytes: this.facts.size,
    }));
  }

  /** Evicts down to `maxBytes`, a slice in each turn of the event loop. */
  async shrink(): Promise<void> {
    while (!this.#isClosed && this.facts.size > this.settings.maxBytes) {
      this.withFacts(() => this.#reclaimer.freeSlice(this.settings.maxBytes, Date.now()));
      await nextTurn();
    }
  }

  close(): void {
    this.#isClosed = true;
    for (const stop of this.#timers.values()) stop();
    this.#noteNearHits();
    if (this.facts.unsaved > 0) this.#attempt(() => this.#saveUses());
    this.db.close();
  }

  #change(steps: readonly Step[]): Outcome[] {
    const { facts } = this;
    const { maxBytes } = this.settings;
    // Read the clock under the lock, since we may have waited a long time for it.
    const now = Date.now();
    if (maxBytes < Infinity) this.#noteNearHits();
    // If the file is already over the limit, only stop it growing. It shrinks in the background.
    const limit = maxBytes < Infinity ? Math.max(maxBytes, facts.size) : Infinity;
    const outcomes = steps.map(({ name, command }) => this.#changes.apply(name, command, now));
    if (limit < Infinity && facts.size > limit) {
      this.#updateFacts();
      this.#reclaimer.shrinkTo(limit, now);
    } else if ((this.#changesSinceUpkeep += steps.length) >= CHANGES_PER_UPKEEP) {
      // Do upkeep inline as well, so that it keeps pace with a writer that never lets timers run.
      this.#changesSinceUpkeep = 0;
      facts.update();
      this.log.prune();
      this.#reclaimer.freeSlice(maxBytes, now, CHANGES_PER_UPKEEP);
    }
    return outcomes;
  }

  #noteNearHits(): void {
    for (const name of this.feed.takeNearHits?.() ?? []) this.facts.touch(name, Date.now());
  }

  #updateFacts(): void {
    this.facts.update();
    this.facts.saveUses();
    this.log.prune();
  }

  #saveUses(): void {
    try {
      this.#unlessLocked(() => this.#write(() => this.#updateFacts()));
    } finally {
      // Hit counts are only advisory, so drop them if a lock or a failing disk prevents the save.
      this.facts.forgetUses();
    }
  }

  /** Runs upkeep, taking the lock only if there is work. Returns whether any work is left. */
  #tidy(): boolean {
    const { maxBytes } = this.settings;
    const hasWork = () => this.#reclaimer.hasWork(maxBytes, Date.now());
    this.#reserve.review();
    this.#noteNearHits();
    if (this.facts.unsaved >= MAX_UNSAVED_USES) this.#saveUses();
    if (this.facts.unsaved === 0 && !this.facts.isBehind && !hasWork()) return false;
    const free = () => this.withFacts(() => this.#reclaimer.freeSlice(maxBytes, Date.now()));
    return this.#unlessLocked(free) && hasWork();
  }

  /** Runs upkeep unless another process has the lock. It can wait, so it must never block. */
  #unlessLocked(task: () => unknown): boolean {
    this.db.exec('PRAGMA busy_timeout = 0');
    try {
      task();
      return true;
    } catch (error) {
      if (codeOf(error) === 'SQLITE_BUSY') return false;
      throw error;
    } finally {
      // A listener may have shut the cache down.
      if (!this.#isClosed) this.db.exec(`PRAGMA busy_timeout = ${this.settings.busyTimeout}`);
    }
  }

  #write<T>(task: () => T): T {
    this.log.begin();
    const result = this.#inTransaction(task);
    this.log.committed();
    return result;
  }

  /**
   * Repeats a task, which may return the delay until its next run. A failure waits a second or
   * more.
   */
  #repeat(task: () => number | undefined, interval: number, delay = interval): void {
    const run = () => {
      const next = this.#attempt(() => task() ?? interval) ?? Math.max(interval, UPKEEP_INTERVAL);
      if (!this.#isClosed) this.#repeat(task, interval, next);
    };
    this.#timers.set(task, startTimer(run, delay));
  }

  #attempt<T>(task: () => T): T | undefined {
    try {
      return task();
    } catch (error) {
      this.feed.error(explain(this.settings.path, error));
      return undefined;
    }
  }
}
