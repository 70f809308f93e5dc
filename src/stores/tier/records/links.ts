// An entry is valid only while every cell that it links to still has the mark that it saw, and is
// valid itself. So an invalidation is one atomic step, and a cell that is lost voids what rests on it.
import type { Spec } from '../../../entries/entry';
import { EMPTY } from '../../../structures/multi-map';
import type { Cell } from '../../backend';
import { KEY, nameOf, TAG } from './names';
import { causeOf, type Cause } from './notice';
import { headOf, type Head, type Link } from './stored-entry';

/** A stored entry with a broken link of its own. */
export interface VoidEntry {
  name: string;
  version: string;
  cause: Cause;
}

/** A cell that an entry links to, or the failure to read it. */
export type LinkedCell = { cell: Cell; head?: Head; isRemembered?: boolean } | { error: unknown };

/** The cells that a write's tags and dependencies name. */
export function linkNames({ tags, dependencies }: Spec): readonly string[] {
  const names = tags?.map((tag) => nameOf(TAG, tag)) ?? EMPTY;
  return dependencies ? [...names, ...dependencies.map((key) => nameOf(KEY, key))] : names;
}

export function linksOf(cell: Cell): readonly Link[] {
  return (cell.head?.includes('"links"') && headOf(cell)?.links) || EMPTY;
}

/** The link to a cell as it is now. */
export function linkTo(name: string, { mark, freshFor }: Cell): Link {
  return { name, mark: mark!, stale: freshFor! <= 0 || undefined };
}

/** How much longer a link holds, going by its own cell alone. Zero or less means that it is broken. */
export function holdsFor(link: Link, cell: Cell, head = headOf(cell)): number {
  const hasEntry = cell.head !== undefined;
  if (cell.mark !== link.mark || (link.missing && hasEntry)) return 0;
  return !hasEntry || head?.refreshing || link.stale ? Infinity : cell.freshFor!;
}

/**
 * How much longer an entry's links all hold, and the cells that it rests on, directly or not. If one
 * is broken, `broken` is the entry that has it: this one, or one further down.
 */
export function checkLinks(
  entry: { name: string; version: string; links: readonly Link[] },
  cells: ReadonlyMap<string, LinkedCell>,
): { span: number; reliesOn: readonly string[]; broken?: VoidEntry } {
  const holders = [entry];
  const reliesOn = new Set<string>();
  let span = Infinity;
  for (const { name, version, links } of holders) {
    for (const link of links) {
      const linked = cells.get(link.name)!;
      if ('error' in linked) throw linked.error;
      const { cell, head } = linked;
      span = Math.min(span, holdsFor(link, cell, head));
      if (span <= 0)
        return { span, reliesOn: EMPTY, broken: { name, version, cause: causeOf(link.name) } };
      if (head?.links && !reliesOn.has(link.name))
        holders.push({ name: link.name, version: cell.version!, links: head.links });
      reliesOn.add(link.name);
    }
  }
  return { span, reliesOn: [...reliesOn] };
}
