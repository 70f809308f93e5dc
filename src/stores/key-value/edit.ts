import type { Command, Outcome } from '../backend';
import { current, endOfSpan, toCell, transition } from '../cell-state';
import { endOf, live, type CellRecord, type Tally, type WatcherRecord } from './records';

/** A command that frees a cell, or one of its watchers or rows, if it has expired. */
export interface Tidy {
  type: 'tidy';
  watcher?: string;
  row?: string;
}

export interface Job {
  readonly name: string;
  readonly command: Command | Tidy;
  outcome?: Outcome;
}

/** Watcher records by id. `undefined` for a watcher that is not in the reverse index. */
export type Listed = Map<string, WatcherRecord | undefined>;

export interface Result {
  record: CellRecord;
  /** The new state of each watcher that the edit's commands name. */
  watchers: Listed;
  /** Whether there is anything to save. */
  isChanged: boolean;
  /** Whether a `remove` applied, even if a later command added a new entry or lease. */
  removes: boolean;
  /** Whether the mark was cleared, or would have been had there been one. */
  clearsMark: boolean;
}

/** The commands queued for one cell. Together they cost one load and one save. */
export class Edit {
  readonly name: string;
  readonly jobs: Job[] = [];
  failure?: { error: unknown };

  constructor(name: string) {
    this.name = name;
  }

  /** The watchers that must be looked up before `run`. */
  get watchers(): string[] {
    const named = this.jobs.map(({ command }) =>
      'watcher' in command ? command.watcher : undefined,
    );
    return [...new Set(named)].filter((watcher) => watcher !== undefined);
  }

  /** Looks up those watchers, for an engine that stores each under its own key. */
  async lookUp(get: (watcher: string) => Promise<WatcherRecord | undefined>): Promise<Listed> {
    const found = this.watchers.map(async (watcher) => [watcher, await get(watcher)] as const);
    return new Map(await Promise.all(found));
  }

  /** Runs an engine's work for this edit and records any failure, so other cells are unaffected. */
  async attempt<T>(task: () => Promise<T>): Promise<T | undefined> {
    try {
      return await task();
    } catch (error) {
      this.failure = { error };
      return undefined;
    }
  }

  /** Computes the cell's new state. A retried transaction calls it again; the last call counts. */
  run(stored: CellRecord, listed: Listed, now: number): Result {
    const { name } = this;
    let { tally, ...state } = live(stored, now);
    const watchers = new Map(this.watchers.map((watcher) => [watcher, listed.get(watcher)]));
    const list = (watcher: string, next?: WatcherRecord) => {
      tally = recount(tally, watchers.get(watcher), next, now);
      watchers.set(watcher, next);
    };
    const effects = { isChanged: false, removes: false, clearsMark: false };

    for (const job of this.jobs) {
      const { command } = job;
      if (command.type === 'tidy') {
        const old = command.watcher === undefined ? undefined : watchers.get(command.watcher);
        if (old && endOf(old) <= now) list(old.watcher);
        effects.isChanged = true;
        continue;
      }
      const before = toCell(state, now, !!tally);
      if (command.type === 'unwatch') list(command.watcher);
      if (command.type === 'watch') {
        const { watcher, span } = command;
        list(watcher, { name, watcher, endsAt: endOfSpan(now, span) });
      }
      const after = transition(state, command, now, !!tally);
      job.outcome = { applied: !!after, before };
      if (!after) continue;
      const replaces = command.type === 'remove' || (command.type === 'put' && !command.keepMark);
      effects.isChanged = true;
      effects.removes ||= command.type === 'remove';
      effects.clearsMark ||= command.type === 'revoke' || (replaces && !!state.entry);
      state = { name, ...current(after, now) };
    }
    return { record: { ...state, tally }, watchers, ...effects };
  }
}

function recount(
  tally: Tally | undefined,
  old: WatcherRecord | undefined,
  next: WatcherRecord | undefined,
  now: number,
): Tally | undefined {
  const since = tally?.since ?? now;
  const counted = (one?: WatcherRecord) => Number(!!one && endOf(one) > since);
  const count = (tally ? tally.count - counted(old) : 0) + counted(next);
  const end = Math.max(tally ? endOf(tally) : 0, next ? endOf(next) : 0);
  return count > 0 ? { count, since, endsAt: endOfSpan(0, end) } : undefined;
}
