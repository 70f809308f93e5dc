import { RunCacheError } from '../../errors';
import { startTimer } from '../../platform/timer';
import { ignore } from '../../util/promises';
import { PAGE_SIZE, type Ended, type EndedPage, type Engine } from './engine';
import { endOf, isEmpty, live } from './records';
import type { Rounds } from './rounds';

const FIRST_DELAY = 1000;
const INTERVAL = 60_000;
/** Well under a page, so that the scan frees records faster than writes add them. */
const COMMANDS_PER_STEP = PAGE_SIZE / 4;
const TIDIES_AT_ONCE = 32;

/** Scans the store in the background, a page at a time, and frees expired records. */
export class Reclaimer {
  readonly #cursors: { cells?: unknown; watchers?: unknown } = {};
  #commands = 0;
  #stopTimer = ignore;
  #running: Promise<void> | undefined;
  #isStopped = false;

  constructor(
    private readonly engine: Engine,
    private readonly rounds: Rounds,
    private readonly report: (error: unknown) => void,
  ) {
    this.#schedule(FIRST_DELAY);
  }

  noteCommand(): void {
    if (++this.#commands === COMMANDS_PER_STEP && !this.#running) this.#schedule(FIRST_DELAY);
  }

  async stop(): Promise<void> {
    this.#isStopped = true;
    this.#stopTimer();
    await this.#running;
  }

  #schedule(delay: number): void {
    this.#stopTimer();
    if (!this.#isStopped)
      this.#stopTimer = startTimer(() => void (this.#running = this.#run()), delay);
  }

  async #run(): Promise<void> {
    let steps = this.#commands / COMMANDS_PER_STEP;
    this.#commands = 0;
    try {
      let isWorthMore;
      do isWorthMore = (await this.#step()) || --steps >= 1;
      while (isWorthMore && !this.#isStopped && (this.#cursors.cells ?? this.#cursors.watchers));
    } catch (error) {
      this.#cursors.cells = this.#cursors.watchers = undefined;
      // An engine that cannot list relies on its backend's own TTLs to free records.
      if (error instanceof RunCacheError && error.code === 'UNSUPPORTED') this.#isStopped = true;
      else this.report(error);
    }
    this.#running = undefined;
    this.#schedule(this.#commands >= COMMANDS_PER_STEP ? FIRST_DELAY : INTERVAL);
  }

  /** Returns whether the next page is likely to free more. */
  async #step(): Promise<boolean> {
    const { items: ended, hasMore } = await this.#nextEnded();
    // A few at a time, so that the caches' own calls do not wait behind a long round.
    for (let start = 0; start < ended.length; start += TIDIES_AT_ONCE) {
      const tidy = ({ name, ...part }: Ended) => this.rounds.add(name, { type: 'tidy', ...part });
      await Promise.all(ended.slice(start, start + TIDIES_AT_ONCE).map(tidy));
    }
    return hasMore ?? ended.length >= PAGE_SIZE / 4;
  }

  async #nextEnded(): Promise<EndedPage> {
    if (this.engine.ended) {
      const page = await this.engine.ended(this.#cursors.cells);
      this.#cursors.cells = page.cursor;
      return page;
    }
    const cells = await this.engine.cells('', this.#cursors.cells);
    const watchers = await this.engine.watchers(undefined, this.#cursors.watchers);
    this.#cursors.cells = cells.cursor;
    this.#cursors.watchers = watchers.cursor;
    const now = this.engine.now();
    const items = [
      ...cells.items.filter((record) => isEmpty(live(record, now))).map(({ name }) => ({ name })),
      ...watchers.items
        .filter((record) => endOf(record) <= now)
        .map(({ name, watcher }) => ({ name, watcher })),
    ];
    return { items };
  }
}
