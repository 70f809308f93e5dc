import { startTimer } from '../../../platform/timer';
import { ignore } from '../../../util/awaitable';
import { parseWatcher } from '../records/names';
import { Pacer } from './pacer';
import type { Transport } from './transport';
import type { Watchers } from './watchers';

/** New entries between samples. A prime, so that tags used in rotation all get sampled. */
const SAMPLE_EVERY = 2039;
/** If more than this share of a page is dead, sample the next page too. */
const WORTH_MORE = 0.2;
const MAX_CURSORS = 1000;

type Listed = ReturnType<typeof parseWatcher>;

/** Removes silently evicted entries from reverse indexes, which would otherwise only grow. */
export class Pruner {
  readonly #transport: Transport;
  readonly #watchers: Watchers;
  /** Where the last sample of each cell's reverse index ended. */
  readonly #cursors = new Map<string, unknown>();
  readonly #sampling = new Set<string>();
  readonly #timers = new Set<() => void>();
  #created = 0;
  #isStopped = false;

  constructor(transport: Transport, watchers: Watchers) {
    this.#transport = transport;
    this.#watchers = watchers;
  }

  /** Call when a new key has been written with links to these cells. */
  noteCreated(cells: readonly string[]): void {
    if (cells.length === 0 || ++this.#created % SAMPLE_EVERY !== 0) return;
    for (const cell of cells) {
      if (this.#sampling.has(cell)) continue;
      this.#sampling.add(cell);
      void this.#sample(cell)
        .catch(ignore)
        .then(() => this.#sampling.delete(cell));
    }
  }

  stop(): void {
    this.#isStopped = true;
    for (const stop of this.#timers) stop();
  }

  async #sample(cell: string): Promise<void> {
    const transport = this.#transport;
    const pacer = new Pacer();
    for (;;) {
      const run = () => transport.backend.watchers(cell, this.#cursors.get(cell));
      const { items, cursor } = await transport.call({ run, name: cell });
      if (this.#cursors.size >= MAX_CURSORS) this.#cursors.clear();
      this.#cursors.set(cell, cursor);
      const dead = await this.#deadAmong(items.map(parseWatcher));
      if (dead.length > 0) this.#unlistLater(cell, dead);
      if (cursor === undefined || dead.length <= items.length * WORTH_MORE) return;
      await pacer.pause();
    }
  }

  /**
   * An entry joins a reverse index before it is written, so it may look dead while in flight.
   * Remove it only if it is still dead one timeout later.
   */
  #unlistLater(cell: string, suspects: Listed[]): void {
    if (this.#isStopped) return;
    const unlist = async () => {
      this.#timers.delete(stop);
      const dead = await this.#deadAmong(suspects);
      await new Pacer().each(dead, (watcher) => this.#watchers.remove([cell], watcher));
    };
    const stop = startTimer(() => void unlist().catch(ignore), this.#transport.timeout());
    this.#timers.add(stop);
  }

  async #deadAmong(listed: Listed[]): Promise<Listed[]> {
    const dead: Listed[] = [];
    for (let start = 0; start < listed.length; start += this.#transport.maxInFlight) {
      const some = listed.slice(start, start + this.#transport.maxInFlight);
      const cells = await this.#transport.read(
        some.map(({ name }) => name),
        'head',
      );
      some.forEach((watcher, index) => {
        const { version, leasedFor } = cells[index]!;
        if (version !== watcher.version && !leasedFor) dead.push(watcher);
      });
    }
    return dead;
  }
}
