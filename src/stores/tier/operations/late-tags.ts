// A load whose tags come from its value cannot note their marks before its source runs. So it links
// them at the end, and then asks whether one was invalidated meanwhile. Notices tell that. On a store
// that has none, an invalidation leaves its time in a cell of its own, while such loads are about.
import type { Load } from '../../../sources/load';
import { nameOf, TAG, watcherOf } from '../records/names';
import type { Parts } from './parts';

/** How long a time is kept, and so the longest that such a load may take without notices. */
const STAMP_SPAN = 600_000;
/** Keeps a mark on a cell that no entry links to. */
const KEEPER = { name: TAG, version: 'late' };

const starts = new WeakMap<Load, { at: number; mark: string }>();

/** Call before the source runs, so that no earlier invalidation is taken for a later one. */
export async function expectTags({ transport, watchers }: Parts, load: Load): Promise<void> {
  if (transport.hasNotices) return transport.catchUp();
  const { mark } = await watchers.add(TAG, KEEPER, STAMP_SPAN, true);
  starts.set(load, { at: Date.now(), mark });
}

/** Resolves `true` if a stamp has beaten the load. Notices go to the cache's own log of tags. */
export async function linkTags(parts: Parts, load: Load, tags: readonly string[]) {
  const { host, leases, order, retries, transport } = parts;
  const lease = leases.of(load);
  const names = tags.map((tag) => nameOf(TAG, tag));
  try {
    if (!lease?.isLoading) return false;
    await order.before(lease.name, names);
    await retries.clearForWrite(lease.name, names);
    await Promise.all(names.map((name) => lease.link(name)));
    leases.expose(lease, names);
    if (!transport.hasNotices) return await isStamped(parts, load, names);
    await transport.catchUp();
  } catch (error) {
    host.report(error, load.key);
    host.cancel(load);
  }
  return false;
}

/** Call before a tag is invalidated: a load that links it later then finds the stamp. */
export async function stamp({ transport, watchers }: Parts, name: string): Promise<void> {
  const [loads] = await transport.read([TAG], 'head');
  if (!loads!.mark) return;
  // The cell loses its old mark with its only watcher.
  await transport.apply(stampOf(name), {
    type: 'unwatch',
    watcher: watcherOf(KEEPER.version, KEEPER.name),
  });
  await watchers.add(stampOf(name), KEEPER, STAMP_SPAN, true, String(Date.now()));
}

async function isStamped({ transport }: Parts, load: Load, names: string[]): Promise<boolean> {
  const { at, mark } = starts.get(load)!;
  const [loads, ...stamps] = await transport.read([TAG, ...names.map(stampOf)], 'head');
  const isInDoubt = loads!.mark !== mark || Date.now() - at >= STAMP_SPAN;
  return isInDoubt || stamps.some((cell) => Number(cell.mark) >= at);
}

/** No tag ends in a space. */
function stampOf(name: string): string {
  return `${name} `;
}
