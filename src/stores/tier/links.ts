// An entry is valid only while every cell that it links to still has the mark that it saw, and is
// valid itself. So an invalidation is one atomic step, and a cell that is lost voids what rests on it.
import type { Spec } from '../../entries/entry';
import type { Cell } from '../backend';
import type { Connection } from './connection';
import { isKey, KEY, nameOf, TAG } from './names';
import { causeOf, type Cause } from './notice';
import { parseHead, type Head, type Link } from './stored-entry';

/** The cells that a write's tags and dependencies name. */
export function linkNames({ tags = [], dependencies = [] }: Spec): string[] {
  return [...tags.map((tag) => nameOf(TAG, tag)), ...dependencies.map((key) => nameOf(KEY, key))];
}

/** How much longer a link holds, going by its own cell alone. Zero or less means that it is broken. */
export function holdsFor(
  link: Link,
  cell: Cell,
  head = cell.head === undefined ? undefined : parseHead(cell.head),
): number {
  if (cell.mark !== link.mark || (link.missing && head)) return 0;
  return !head || head.refreshing || link.stale ? Infinity : cell.freshFor!;
}

/** Lists a watcher on a cell, and returns the link as it is now together with the cell. */
export async function watch(
  connection: Connection,
  name: string,
  watcher: string,
  span: number,
  mark: string,
) {
  const { before } = await connection.apply(name, { type: 'watch', watcher, span, mark });
  const cell = { ...before, mark: before.mark ?? mark };
  const link: Link = { name, mark: cell.mark, stale: cell.freshFor! <= 0 || undefined };
  return { link, cell };
}

/** The cells that some entries rest on, directly or not, read one level at a time. */
export class Foundations {
  readonly #cells = new Map<string, { cell: Cell; head?: Head }>();

  async load(connection: Connection, links: readonly Link[]): Promise<void> {
    while (links.length > 0) {
      const names = [...new Set(links.map(({ name }) => name))].filter(
        (name) => !this.#cells.has(name),
      );
      if (names.length === 0) return;
      const cells = await connection.read(names, 'head');
      links = names.flatMap((name, index) => {
        const cell = cells[index]!;
        const head = cell.head === undefined ? undefined : parseHead(cell.head);
        this.#cells.set(name, { cell, head });
        return head?.links ?? [];
      });
    }
  }

  /** How much longer all of an entry's links hold and the cells that this rests on, or why not. */
  check(first: readonly Link[]): { span: number; names: string[]; cause?: Cause } {
    const names = new Set<string>();
    const steps: { link: Link; holder?: string }[] = first.map((link) => ({ link }));
    let span = Infinity;
    for (const { link, holder } of steps) {
      const { cell, head } = this.#cells.get(link.name)!;
      span = Math.min(span, holdsFor(link, cell, head));
      // A tag removes the entry that has it, and that entry takes its dependents.
      if (span <= 0)
        return {
          span,
          names: [],
          cause: causeOf((isKey(link.name) ? undefined : holder) ?? link.name),
        };
      if (!names.has(link.name))
        for (const next of head?.links ?? []) steps.push({ link: next, holder: link.name });
      names.add(link.name);
    }
    return { span, names: [...names] };
  }
}
