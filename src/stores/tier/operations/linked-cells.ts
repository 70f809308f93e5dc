import type { Awaitable } from '../../../util/awaitable';
import type { LinkedCell } from '../records/links';
import { headOf, type Link } from '../records/stored-entry';
import { keepTagVersion } from './keep';
import type { Parts } from './parts';

type Needs = Pick<Parts, 'host' | 'transport' | 'gate' | 'near'>;

export interface LinkedCells {
  readonly cells: Map<string, LinkedCell>;
  /** When the first of the tag versions that came from the near cache must be read again. */
  until: number;
}

/** Fetches the cells that these links depend on, transitively, level by level. Never rejects. */
export function findLinkedCells(
  parts: Needs,
  links: readonly Link[],
  found: LinkedCells = { cells: new Map(), until: Infinity },
): Awaitable<LinkedCells> {
  const { cells } = found;
  const unknown = new Set<string>();
  const now = Date.now();
  for (const { name, mark } of links) {
    const known = cells.get(name);
    if (known && !('isRemembered' in known && known.cell.mark !== mark)) continue;
    // A cached tag version can confirm a link, but on a mismatch we must ask the store, since the
    // cached version may be out of date.
    const version = parts.near.tagVersion(name, now);
    if (version?.mark !== mark) unknown.add(name);
    else {
      cells.set(name, { cell: { mark }, isRemembered: true });
      found.until = Math.min(found.until, version.until);
    }
  }
  return unknown.size === 0 ? found : readLevel(parts, [...unknown], found);
}

async function readLevel(parts: Needs, names: string[], found: LinkedCells): Promise<LinkedCells> {
  const { transport, near } = parts;
  const since = near.changes.clock;
  const below: Link[] = [];
  const read = async (group: string[]) => {
    try {
      (await transport.read(group, 'head')).forEach((cell, index) => {
        const [name, head] = [group[index]!, headOf(cell)];
        found.cells.set(name, { cell, head });
        keepTagVersion(parts, name, cell.mark, since);
        for (const link of head?.links ?? []) below.push(link);
      });
    } catch (error) {
      for (const name of group) found.cells.set(name, { error });
    }
  };
  await Promise.all(transport.byShard(names, (name) => name).map(read));
  return findLinkedCells(parts, below, found);
}
