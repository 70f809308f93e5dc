import { script, type Driver } from './drivers/driver';
import { slotOf, SLOTS, type Keys } from './keys';
import type { Link } from './link';

const NODES = script(`return redis.call('CLUSTER', 'NODES')`);

export interface Master {
  /** `host:port` in a cluster. */
  address?: string;
  /** The master's epoch key, which is also used to route scripts to it. */
  key: string;
}

/** A cluster as its masters see it. */
export interface Layout {
  /** For each master that holds keys, a key that routes a script to it. */
  routes: string[];
  /** Changes whenever a slot moves. `undefined` while a slot is migrating. */
  version?: string;
}

/** The servers that hold entries, as far as a connected client knows. */
export function mastersOf(driver: Driver, keys: Keys): Master[] {
  if (!driver.isCluster) return [{ key: keys.epoch(0) }];
  const addresses = new Set(Array.from({ length: SLOTS }, (_, slot) => driver.ownerOf(slot)));
  addresses.delete(undefined);
  return [...addresses].map((address) => ({
    address,
    key: keys.epoch(lowestNumber((slot) => driver.ownerOf(slot) === address)),
  }));
}

/** Asks each master, since only the two ends of a migration know of it. */
export async function readLayout(link: Link, keys: Keys): Promise<Layout> {
  /**
   * By node id. A nonexistent key is routed to its slot's owner, or to the slot's migration target.
   */
  const routes = new Map<string, string>();
  const ownLines: string[] = [];
  const askedSlots = new Set<number>();
  const ask = async (number: number) => {
    askedSlots.add(slotOfNumber(number));
    const route = keys.route(number);
    const answer = await link.run({ run: NODES, keys: [route], args: [], isRepeatable: true });
    const nodes = parseNodes(String(answer));
    const self = nodes.find(({ isSelf }) => isSelf)!;
    if (!routes.has(self.id)) ownLines.push(self.text);
    routes.set(self.id, route);
    return nodes;
  };

  for (let next = [0]; next.length > 0;) {
    const found = new Set<number>();
    for (const { id, ranges, migrating } of (await Promise.all(next.map(ask))).flat()) {
      // If a slot we tried did not lead to its owner, it is migrating, so try another of its slots.
      const owns = (slot: number) => ranges.some(([from, to]) => slot >= from && slot <= to);
      const size = ranges.reduce((sum, [from, to]) => sum + to - from + 1, 0);
      if (!routes.has(id) && size > [...askedSlots].filter(owns).length)
        found.add(lowestNumber((slot) => owns(slot) && !askedSlots.has(slot)));
      // A master with no slots yet can be reached only through a slot that it is importing.
      for (const [slot, target] of migrating)
        if (!routes.has(target) && !askedSlots.has(slot))
          found.add(lowestNumber((one) => one === slot));
    }
    next = [...found];
  }
  const version = ownLines.sort().join('\n');
  return { routes: [...routes.values()], version: version.includes('[') ? undefined : version };
}

/** The masters in the answer to `CLUSTER NODES`. */
function parseNodes(answer: string) {
  return answer.split('\n').flatMap((line) => {
    const [id, , flags, , , , epoch, , ...slots] = line.trim().split(' ');
    if (!flags?.includes('master')) return [];
    const ranges = slots
      .filter((slot) => !slot.startsWith('['))
      .map((range) => range.split('-').map(Number))
      .map(([from, to = from]) => [from!, to!] as const);
    const leaving = [...line.matchAll(/\[(\d+)->-(\w+)\]/g)];
    const migrating = new Map(leaving.map(([, slot, target]) => [Number(slot), target!]));
    const text = [id, epoch, ...slots].join(' ');
    return { id: id!, isSelf: flags.includes('myself'), ranges, migrating, text };
  });
}

/** The lowest number that hashes to a wanted slot. Those below 110,000 cover every slot. */
function lowestNumber(isWanted: (slot: number) => boolean): number {
  let number = 0;
  while (!isWanted(slotOfNumber(number))) number++;
  return number;
}

function slotOfNumber(number: number): number {
  return slotOf(`{${number}}`);
}
