import type { Cell, TagStep } from '../../backend';
import { watcherOf, type Ids } from '../records/names';
import type { Link } from '../records/stored-entry';
import type { Transport } from './transport';

/** One write of an entry. */
interface Watcher {
  readonly name: string;
  readonly version: string;
}

/** The reverse index: for each cell, the entries that depend on it. */
export class Watchers {
  readonly #transport: Transport;
  readonly #ids: Ids;

  constructor(transport: Transport, ids: Ids) {
    this.#transport = transport;
    this.#ids = ids;
  }

  /** Adds an entry to a cell's reverse index for `span`. Returns the cell, which now has a mark. */
  async add(
    cell: string,
    { name, version }: Watcher,
    span: number,
    isUrgent?: boolean,
    mark = this.#ids.next(),
  ) {
    const watcher = watcherOf(version, name);
    const command = { type: 'watch', watcher, span, mark } as const;
    const { before } = await this.#transport.apply(cell, command, isUrgent);
    return { ...before, mark: before.mark ?? mark } satisfies Cell;
  }

  /**
   * Builds a `TagStep`, which makes another command do what `add` does for each tag. That command
   * applies only if the tags still have the versions in `seen`.
   */
  step(names: readonly string[], span: number, seen?: readonly Link[]): TagStep {
    const marks = seen && names.map((name) => seen.find((link) => link.name === name)?.mark);
    return { names, span, mark: this.#ids.next(), ifMarks: marks };
  }

  /** Removes an entry from reverse indexes. Never rejects, since a leftover is harmless. */
  async remove(cells: readonly string[], { name, version }: Watcher): Promise<void> {
    const command = { type: 'unwatch', watcher: watcherOf(version, name) } as const;
    await Promise.allSettled(cells.map((cell) => this.#transport.apply(cell, command)));
  }
}
