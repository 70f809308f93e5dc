import { startTimer } from '../../../platform/timer';
import { ignore } from '../../../util/promises';
import type { Cell, TagStep } from '../../backend';
import { parseWatcher, watcherOf, type Ids, type Watcher } from '../records/names';
import type { CellLink } from '../records/stored-entry';
import { Pacer } from './pacer';
import type { Lane, Transport } from './transport';

/** New entries between samples. A prime, so that tags used in rotation all get sampled. */
const SAMPLE_EVERY = 2039;
/** If more than this share of a page is dead, sample the next page too. */
const WORTH_MORE = 0.2;
const MAX_CURSORS = 1000;

/** The reverse index: for each cell, the entries that depend on it. */
export class Watchers {
  /** Where the last sample of each cell's reverse index ended. */
  readonly #cursors = new Map<string, unknown>();
  readonly #sampling = new Set<string>();
  readonly #timers = new Set<() => void>();
  #created = 0;
  #isStopped = false;

  constructor(
    private readonly transport: Transport,
    private readonly ids: Ids,
  ) {}

  /** Adds an entry to a cell's reverse index for `span`. Returns the cell, which now has a mark. */
  async add(
    cell: string,
    { name, version }: Watcher,
    span: number,
    lane: Lane,
    mark = this.ids.next(),
  ) {
    const watcher = watcherOf(version, name);
    const command = { type: 'watch', watcher, span, mark } as const;
    const { before } = await this.transport.apply(cell, command, lane);
    return { ...before, mark: before.mark ?? mark } satisfies Cell;
  }

  /**
   * Builds a `TagStep`, which makes another command do what `add` does for each tag. That command
   * applies only if the tags still have the versions in `seen`.
   */
  step(names: readonly string[], span: number, seen?: readonly CellLink[]): TagStep {
    const ifMarks = seen && names.map((name) => seen.find((link) => link.name === name)?.mark);
    return { names, span, mark: this.ids.next(), ifMarks };
  }

  /** Removes an entry from reverse indexes. Never rejects, since a leftover is harmless. */
  async remove(cells: readonly string[], { name, version }: Watcher): Promise<void> {
    const command = { type: 'unwatch', watcher: watcherOf(version, name) } as const;
    await Promise.allSettled(cells.map((cell) => this.transport.apply(cell, command)));
  }

  /** Call for each new entry. Now and then this prunes silently evicted ones from the indexes. */
  noteCreated(cells: readonly string[]): void {
    if (cells.length === 0 || ++this.#created % SAMPLE_EVERY !== 0) return;
    for (const cell of cells) {
      if (this.#sampling.has(cell)) continue;
      this.#sampling.add(cell);
      const done = () => this.#sampling.delete(cell);
      this.#sample(cell).then(done, done);
    }
  }

  stop(): void {
    this.#isStopped = true;
    for (const stop of this.#timers) stop();
  }

  async #sample(cell: string): Promise<void> {
    const transport = this.transport;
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
  #unlistLater(cell: string, suspects: Watcher[]): void {
    if (this.#isStopped) return;
    const unlist = async () => {
      this.#timers.delete(stop);
      const dead = await this.#deadAmong(suspects);
      await new Pacer().each(dead, (watcher) => this.remove([cell], watcher));
    };
    const stop = startTimer(() => void unlist().catch(ignore), this.transport.timeout());
    this.#timers.add(stop);
  }

  async #deadAmong(listed: Watcher[]): Promise<Watcher[]> {
    const dead: Watcher[] = [];
    for (let start = 0; start < listed.length; start += this.transport.maxInFlight) {
      const some = listed.slice(start, start + this.transport.maxInFlight);
      const names = some.map(({ name }) => name);
      const cells = await this.transport.read(names, 'head');
      some.forEach((watcher, index) => {
        const { version, leasedFor } = cells[index]!;
        if (version !== watcher.version && !leasedFor) dead.push(watcher);
      });
    }
    return dead;
  }
}
