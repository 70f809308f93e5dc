// An entry has a link to the cell of each of its tags and dependencies, holding the mark (version)
// that it saw there. The entry is valid only while all those cells still have those marks and are
// valid themselves. So an invalidation is one atomic step, and losing a cell safely invalidates its
// dependents.
import type { Spec } from '../../../entries/entry';
import { EMPTY } from '../../../structures/multi-map';
import type { Cell, Outcome } from '../../backend';
import { KEY, nameOf, TAG, type Watcher } from './names';
import { causeOf, type Cause } from './notice';
import { headOf, holdsEntry, type Head, type Link } from './stored-entry';

/** A stored entry that is invalid because one of its direct links is broken. */
export interface VoidEntry extends Watcher {
  cause: Cause;
}

/** A cell that an entry links to, or the failure to read it. */
export type LinkedCell = { cell: Cell; head?: Head; isRemembered?: boolean } | { error: unknown };

/** The cell names of a write's tags and dependencies. */
export function linkNames({ tags, dependencies }: Spec): readonly string[] {
  const names = tags?.map((tag) => nameOf(TAG, tag)) ?? EMPTY;
  return dependencies ? [...names, ...dependencies.map((key) => nameOf(KEY, key))] : names;
}

export function linksOf(cell: Cell): readonly Link[] {
  return (cell.head?.includes('"links"') && headOf(cell)?.links) || EMPTY;
}

/** Makes a link to a cell's current version. */
export function linkTo(name: string, { mark, freshFor = Infinity }: Cell): Link {
  return { name, mark: mark!, stale: freshFor <= 0 || undefined };
}

/** The links that a command made with its `TagStep`. */
export function linksFrom(names: readonly string[], { marks = [] }: Outcome): Link[] {
  return names.map((name, index) => ({ name, mark: marks[index]! }));
}

/** How much longer a link stays valid, ignoring transitive links. Zero or less means broken. */
export function holdsFor(link: Link, cell: Cell, head = headOf(cell)): number {
  const hasEntry = holdsEntry(cell);
  if (cell.mark !== link.mark || (link.missing && hasEntry)) return 0;
  return !hasEntry || head?.refreshing || link.stale ? Infinity : cell.freshFor;
}

/**
 * Checks an entry's links transitively. Returns how much longer they all stay valid, and every cell
 * reached. If a link is broken, `broken` is the entry that owns it: this one or a dependency.
 */
export function checkLinks(
  entry: Watcher & { links: readonly Link[] },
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
      if (holdsEntry(cell) && head?.links && !reliesOn.has(link.name))
        holders.push({ name: link.name, version: cell.version, links: head.links });
      reliesOn.add(link.name);
    }
  }
  return { span, reliesOn: [...reliesOn] };
}
