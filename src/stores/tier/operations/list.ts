import type { KeyQuery } from '../../../entries/tier';
import { StoreError } from '../../../errors';
import type { Pattern } from '../../../patterns/pattern';
import type { Search } from '../../backend';
import type { Host } from '../host';
import { KEY, nameOf, prefixOf, startingWith, textOf } from '../records/names';
import { checkLinks, draftOf, encodeEntry, holdsEntry, linksOf } from '../records/stored-entry';
import { Pacer } from '../transport/pacer';
import type { Transport } from '../transport/transport';
import { findLinkedCells } from './coherence';
import type { Parts } from './parts';

type Needs = Pick<Parts, 'host' | 'transport' | 'gate' | 'near' | 'sources'>;

/** Runs a task for each key that matches and has an entry, a lease or a mark, a page at a time. */
export async function forEachStoredKey(
  transport: Transport,
  pattern: Pattern,
  task: (key: string) => unknown,
) {
  const pacer = new Pacer();
  for await (const names of transport.pages('scan', prefixOf(KEY, pattern.prefix)))
    await pacer.each(matching(names, pattern), task);
}

/** Lists matching keys that have an entry, a load in progress anywhere, or a local source. */
export async function listKeys(
  parts: Needs,
  pattern: Pattern,
  query?: KeyQuery,
): Promise<string[]> {
  const { host, transport, gate, sources, near } = parts;
  const { backend } = transport;
  await gate.beforeListing(pattern.prefix);
  const keys = new Set(sources.keys(pattern));
  // The store's hit counts miss some near-cache hits, so add the near keys as candidates.
  if (query?.minHits) for (const key of near.keys(pattern)) keys.add(key);
  try {
    if (query && backend.search) {
      const run = () => backend.search!(prefixOf(KEY, pattern.prefix), toSearch(host, query));
      for (const key of matching(await transport.call({ run }), pattern)) keys.add(key);
    } else await forEachStoredKey(transport, pattern, (key) => keys.add(key));
    return [...keys];
  } catch (error) {
    // An unsupported listing rejects. A store failure is reported and treated as a miss.
    if (!(error instanceof StoreError)) throw error;
    host.report(error);
    return sources.keys(pattern);
  }
}

export async function countEntries(parts: Needs, prefix = ''): Promise<number> {
  const { transport, gate, sources } = parts;
  const { backend } = transport;
  await gate.beforeCounting(prefix);
  const names = new Set(sources.keys(startingWith(prefix)).map((key) => nameOf(KEY, key)));
  if (backend.count && !prefix && names.size === 0)
    return transport.call({ run: () => backend.count!() });

  const pacer = new Pacer();
  for await (const page of transport.pages('scan', prefixOf(KEY, prefix))) {
    if (page.length === 0) continue;
    const cells = await transport.read(page, 'head');
    const links = cells.map(linksOf);
    const linked = await findLinkedCells(parts, links.flat());
    page.forEach((name, index) => {
      const cell = cells[index]!;
      if (!holdsEntry(cell)) return;
      const entry = { name, version: cell.version, links: links[index]! };
      if (!checkLinks(entry, linked.cells).broken) names.add(name);
    });
    await pacer.pause();
  }
  return names.size;
}

function matching(names: string[], pattern: Pattern): string[] {
  return names.map(textOf).filter((key) => key.startsWith(pattern.prefix) && pattern.test(key));
}

/** `findKeys` has already turned the query's dates into numbers. */
function toSearch(host: Host, { value, ...bounds }: KeyQuery): Search {
  const entry = draftOf({ key: '', ttl: Infinity }, value);
  const isSought = value !== undefined && typeof value !== 'function' && typeof value !== 'symbol';
  const body = isSought ? encodeEntry(entry, host.settings.serializer).body : undefined;
  return { ...(bounds as Search), body };
}
