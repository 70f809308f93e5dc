import type { Cell, TagStep } from '../../backend';
import { watcherOf, type Ids } from '../records/names';
import type { Link } from '../records/stored-entry';
import type { Transport } from './transport';

/** One write of an entry. */
interface Watcher {
  readonly name: string;
  readonly version: string;
}

/** The reverse index: on each cell, the entries that rest on it. */
export class Watchers {
  readonly #transport: Transport;
  readonly #ids: Ids;

  constructor(transport: Transport, ids: Ids) {
    this.#transport = transport;
    this.#ids = ids;
  }

  /** Lists an entry on a cell for a while, and returns the cell, which then has a mark. */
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

  /** Has a command do the same for tags. It applies only if the links that were `seen` still hold. */
  step(names: readonly string[], span: number, seen?: readonly Link[]): TagStep {
    const marks = seen && names.map((name) => seen.find((link) => link.name === name)?.mark);
    return { names, span, mark: this.#ids.next(), ifMarks: marks };
  }

  /** A watcher that stays behind is harmless, so this never rejects. */
  async remove(cells: readonly string[], { name, version }: Watcher): Promise<void> {
    const command = { type: 'unwatch', watcher: watcherOf(version, name) } as const;
    await Promise.allSettled(cells.map((cell) => this.#transport.apply(cell, command)));
  }
}
