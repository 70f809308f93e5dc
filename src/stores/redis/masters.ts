import { commandClassOf, isCluster, type Client } from './clients';
import type { Keys } from './keys';

export interface Master {
  /** `host:port` in a cluster. */
  address?: string;
  /** Its epoch key, which also serves to route a script to it. */
  key: string;
}

/** The servers that hold entries, as far as a connected client knows. */
export function mastersOf(client: Client, keys: Keys): Master[] {
  if (!isCluster(client)) return [{ key: keys.epoch(0) }];
  const Command = commandClassOf(client);
  const left = new Set<string | undefined>();
  client.slots.forEach(([address]) => left.add(address));
  const masters: Master[] = [];
  // The numbers below 110,000 reach every slot.
  for (let number = 0; left.size > 0; number++) {
    const key = keys.epoch(number);
    const address = client.slots[new Command('get', [key]).getSlot()]?.[0];
    if (left.delete(address)) masters.push({ address, key });
  }
  return masters;
}
