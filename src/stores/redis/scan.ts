import type { Page } from '../backend';
import type { Call } from './call';
import type { Keys } from './keys';
import type { Link } from './link';
import { mastersOf } from './masters';
import { script } from './script';

const SCAN = script(`return redis.call('SCAN', ARGV[1], 'MATCH', ARGV[2], 'COUNT', 1000)`);

export interface ScanCursor {
  /** The masters when the scan began. */
  layout: string;
  left: { key: string; position: string; socket?: Call['socket'] }[];
}

/** Takes one step on every master that has more. */
export async function scan(
  link: Link,
  keys: Keys,
  start: string,
  from?: ScanCursor,
): Promise<Page> {
  const begin = () =>
    link.use(async (client): Promise<ScanCursor> => {
      const masters = mastersOf(client, keys);
      const left = masters.map(({ key }) => ({ key, position: '0' }));
      return { layout: JSON.stringify(masters), left };
    });
  const { layout, left: steps } = from ?? (await begin());
  const items: string[] = [];
  const left: ScanCursor['left'] = [];

  await Promise.all(
    steps.map(async ({ key, position, socket }) => {
      const call: Call = { script: SCAN, keys: [key], args: [position, keys.pattern(start)] };
      const [next, found] = await link.run<[Buffer, Buffer[]]>(call);
      for (const cell of found) items.push(keys.nameOf(cell.toString()));
      // A position means nothing to another server, or to the same one after a restart.
      if (socket && socket !== call.socket) left.push({ key, position: '0' });
      else if (String(next) !== '0')
        left.push({ key, position: String(next), socket: call.socket });
    }),
  );
  if (left.length > 0) return { items, cursor: { layout, left } };
  const again = await begin();
  return { items, cursor: again.layout === layout ? undefined : again };
}
