// An entry is valid only while every cell that it links to still has the mark that it saw, and is
// valid itself. So an invalidation is one atomic step, and a cell that is lost voids what rests on it.
import type { Spec } from '../../entries/entry';
import type { Cell } from '../backend';
import type { Connection } from './connection';
import { KEY, nameOf, TAG } from './names';
import { causeOf, type Cause } from './notice';
import type { Parts } from './parts';
import { headOf, type Head, type Link } from './stored-entry';

/** A stored entry with a broken link of its own. */
export interface Void {
  name: string;
  version: string;
  cause: Cause;
}

/** The cells that a write's tags and dependencies name. */
export function linkNames({ tags = [], dependencies = [] }: Spec): string[] {
  return [...tags.map((tag) => nameOf(TAG, tag)), ...dependencies.map((key) => nameOf(KEY, key))];
}

export function linksOf(cell: Cell): readonly Link[] {
  return (cell.head?.includes('"links"') && headOf(cell)?.links) || [];
}

/** How much longer a link holds, going by its own cell alone. Zero or less means that it is broken. */
export function holdsFor(link: Link, cell: Cell, head = headOf(cell)): number {
  const hasEntry = cell.head !== undefined;
  if (cell.mark !== link.mark || (link.missing && hasEntry)) return 0;
  return !hasEntry || head?.refreshing || link.stale ? Infinity : cell.freshFor!;
}

/** Lists a watcher on a cell, and returns the link as it is now together with the cell. */
export async function watch(
  { connection, ids }: Parts,
  name: string,
  watcher: string,
  span: number,
) {
  const mark = ids.next();
  const { before } = await connection.apply(name, { type: 'watch', watcher, span, mark });
  const cell = { ...before, mark: before.mark ?? mark };
  const link: Link = { name, mark: cell.mark, stale: cell.freshFor! <= 0 || undefined };
  return { link, cell };
}

/** The cells that some entries rest on, directly or not. */
export class Foundations {
  readonly #cells = new Map<string, { cell: Cell; head?: Head }>();

  /** Reads them one level at a time. */
  async load(connection: Connection, links: readonly Link[]): Promise<this> {
    for (;;) {
      const linked = new Set(links.map(({ name }) => name));
      const names = [...linked].filter((name) => !this.#cells.has(name));
      if (names.length === 0) return this;
      const cells = await connection.read(names, 'head');
      links = names.flatMap((name, index) => {
        const cell = cells[index]!;
        const head = headOf(cell);
        this.#cells.set(name, { cell, head });
        return head?.links ?? [];
      });
    }
  }

  /**
   * How much longer an entry's links all hold, and the cells that this rests on. If one is broken,
   * `broken` is the entry that has it: this one, or one further down.
   */
  check(name: string, { version }: Cell, own: readonly Link[]) {
    const holders = [{ name, version: version!, links: own }];
    const reliesOn = new Set<string>();
    let span = Infinity;
    for (const { links, ...holder } of holders) {
      for (const link of links) {
        const { cell, head } = this.#cells.get(link.name)!;
        span = Math.min(span, holdsFor(link, cell, head));
        if (span <= 0) return { span, broken: { ...holder, cause: causeOf(link.name) } };
        if (head?.links && !reliesOn.has(link.name))
          holders.push({ name: link.name, version: cell.version!, links: head.links });
        reliesOn.add(link.name);
      }
    }
    return { span, reliesOn: [...reliesOn] };
  }
}
