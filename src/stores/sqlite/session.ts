import { overLimit } from '../../errors';
import { startTimer } from '../../time/timer';
import type { Cell, Command, Feed, Outcome } from '../backend';
import { current, toCell, transition } from '../cell-state';
import { Cells, sizeOf } from './cells';
import type { Database } from './driver';
import { Facts } from './facts';
import { explain } from './failure';
import { Log } from './log';
import type { Settings } from './options';
import { Reclaimer } from './reclaimer';

const CHANGES_PER_UPKEEP = 2048;
const MAX_UNSAVED_USES = 20_000;
const UPKEEP_INTERVAL = 1000;
/** Lets other processes take the lock between slices. */
const SLICE_INTERVAL = 10;

/** One cache's use of an open database. Every method answers at once. */
export class Session {
  readonly cells: Cells;
  readonly facts: Facts;
  readonly log: Log;
  readonly #reclaimer: Reclaimer;
  readonly #db: Database;
  readonly #settings: Settings;
  readonly #feed: Feed;
  readonly #transaction: { immediate(task: () => unknown): unknown };
  readonly #timers = new Map<unknown, () => void>();
  #isClosed = false;

  constructor(db: Database, settings: Settings, feed: Feed) {
    this.#db = db;
    this.#settings = settings;
    this.#feed = feed;
    this.cells = new Cells(db);
    this.facts = new Facts(db);
    this.log = new Log(db, feed, settings.maxStaleness);
    this.#reclaimer = new Reclaimer(db, this.cells, this.facts, this.log);
    this.#transaction = db.transaction((task: () => unknown) => task());
    this.log.poll();
    this.#repeat(() => void this.log.poll(), settings.maxStaleness / 4);
    this.#repeat(() => (this.#tidy() ? SLICE_INTERVAL : undefined), UPKEEP_INTERVAL);
  }

  read(names: string[], mode: 'head' | 'whole' | 'use'): Cell[] {
    const { cells, facts } = this;
    const now = Date.now();
    this.log.pollIfLate(now);
    if (facts.uses.size >= MAX_UNSAVED_USES) this.#attempt(() => this.#saveUses());
    return names.map((name) => {
      const stored = cells.load(name, mode !== 'head');
      const state = current(stored, now);
      const cell = toCell(state, now, stored.mayBeWatched && cells.isWatched(name, now));
      if (state.entry)
        cell.hits =
          stored.hits + facts.unsavedHits(name, state.entry.createdAt, mode === 'use', now);
      return cell;
    });
  }

  apply(name: string, command: Command): Outcome {
    const { maxBytes } = this.#settings;
    if (command.type === 'put' && maxBytes < Infinity && sizeOf(name, command) > maxBytes)
      throw overLimit('value', maxBytes, "bytes, which is the store's `maxBytes`");
    this.log.pollIfLate(Date.now());
    const notice = 'notice' in command ? command.notice : undefined;
    const { before, change } = this.#write(() => this.#change(name, command, notice));
    if (change !== undefined) this.log.committed(change, notice, before.head !== undefined);
    return { applied: change !== undefined, before };
  }

  /** Runs a task under the write lock, with the indexes up to date. */
  withFacts<T>(task: () => T): T {
    return this.#write(() => {
      this.#updateFacts();
      return task();
    });
  }

  close(): void {
    this.#isClosed = true;
    for (const stop of this.#timers.values()) stop();
    if (this.facts.uses.size > 0) this.#attempt(() => this.#saveUses());
    this.#db.close();
  }

  #change(name: string, command: Command, notice?: string): { before: Cell; change?: number } {
    const { cells, facts } = this;
    const { maxBytes } = this.#settings;
    // Read under the lock, which may have been long in coming.
    const now = Date.now();
    let stored = cells.load(name, command.type === 'remove');
    const state = current(stored, now);
    const wasWatched = stored.mayBeWatched && cells.isWatched(name, now);
    const before = toCell(state, now, wasWatched);
    const isWatched = cells.changeWatchers(name, command, now)
      ? cells.isWatched(name, now)
      : wasWatched;
    const after = transition(state, command, now, isWatched);
    if (!after) return { before };

    if (!state.entry) facts.uses.delete(name);
    if (stored.entry && !state.entry) {
      // An entry that has run out must not pass its hits on.
      cells.save(name, stored, {});
      stored = cells.load(name);
    }
    const isPut = command.type === 'put';
    // A file that is already over the limit shrinks in the background.
    const limit = isPut && maxBytes < Infinity ? Math.max(maxBytes, facts.size) : Infinity;
    const id = cells.save(name, stored, after, facts.stamp(now), isPut ? command.bytes : undefined);
    const change = this.log.append(id, notice, !!state.entry);
    if (limit < Infinity && facts.size > limit) {
      this.#updateFacts();
      this.#reclaimer.shrinkTo(limit, now);
    } else if (change % CHANGES_PER_UPKEEP === 0) {
      // Writers keep pace with their own leavings, even if they never let a timer run.
      facts.update();
      this.log.prune();
      this.#reclaimer.freeSlice(maxBytes, now, CHANGES_PER_UPKEEP);
    }
    return { before, change };
  }

  #updateFacts(): void {
    this.facts.update();
    this.facts.saveUses();
    this.log.prune();
  }

  #saveUses(): void {
    try {
      this.#write(() => this.#updateFacts());
    } finally {
      // They are only advice, and must not pile up behind a failing disk.
      this.facts.uses.clear();
    }
  }

  /** Takes the lock only if there is work, and returns whether any is left. */
  #tidy(): boolean {
    const { maxBytes } = this.#settings;
    const hasWork = () => this.#reclaimer.hasWork(maxBytes, Date.now());
    if (this.facts.uses.size === 0 && !this.facts.isBehind && !hasWork()) return false;
    this.withFacts(() => this.#reclaimer.freeSlice(maxBytes, Date.now()));
    return hasWork();
  }

  #write<T>(task: () => T): T {
    return this.#transaction.immediate(task) as T;
  }

  /** A task may return the delay until its next run. One that fails is not tried again at once. */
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
      this.#feed.error(explain(this.#settings.path, error));
      return undefined;
    }
  }
}
