import type { Page } from '../backend';
import { readLayout } from './cluster';
import { script, type Call } from './drivers/driver';
import type { Keys } from './keys';
import type { Link } from './link';

const STEP = 1000;
/** The most passes in one scan. A pass misses only keys that move to another master. */
const MAX_PASSES = 3;

const SCAN = script(`return redis.call('SCAN', unpack(ARGV))`);

export interface ScanCursor {
  pass: number;
  /** The cluster's layout when the pass began. */
  version?: string;
  left: { route?: string; position: string; connection?: unknown }[];
}

/** Runs one SCAN step on each unfinished master. Starts another pass if slots moved meanwhile. */
export async function scan(
  link: Link,
  keys: Keys,
  start: string,
  from?: ScanCursor,
): Promise<Page> {
  const { pass, version, left: steps } = from ?? (await begin(link, keys, 1));
  const items: string[] = [];
  const left: ScanCursor['left'] = [];

  await Promise.all(
    steps.map(async ({ route, position, connection }) => {
      const args = [position, 'MATCH', keys.pattern(start), 'COUNT', STEP];
      // Outside a cluster, use plain SCAN, which a proxy forwards to all of its shards.
      const call: Call = {
        run: route ? SCAN : 'SCAN',
        keys: route ? [route] : [],
        args,
        isRepeatable: true,
      };
      const [next, found] = await link.run<[Buffer, Buffer[]]>(call);
      for (const cell of found) items.push(keys.nameOf(cell.toString()));
      // Restart on a new connection: a cursor is invalid on another server or after a restart.
      if (connection && connection !== call.connection) left.push({ route, position: '0' });
      else if (String(next) !== '0')
        left.push({ route, position: String(next), connection: call.connection });
    }),
  );
  if (left.length > 0) return { items, cursor: { pass, version, left } };
  if (!link.isCluster || pass === MAX_PASSES) return { items };
  const again = await begin(link, keys, pass + 1);
  return { items, cursor: version && again.version === version ? undefined : again };
}

async function begin(link: Link, keys: Keys, pass: number): Promise<ScanCursor> {
  if (!link.isCluster) return { pass, left: [{ position: '0' }] };
  const { routes, version } = await readLayout(link, keys);
  return { pass, version, left: routes.map((route) => ({ route, position: '0' })) };
}
