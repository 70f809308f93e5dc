import type { KeyQuery } from '../../entries/tier';
import type { Pattern } from '../../patterns/pattern';
import type { Search } from '../backend';
import { Foundations, linksOf } from './links';
import { KEY, nameOf, prefixOf, startingWith, textOf } from './names';
import type { Parts } from './parts';
import { encodeEntry } from './stored-entry';
import { draftOf } from './writer';

/** The keys that match: those with an entry, with a load under way anywhere, or with a source here. */
export async function listKeys(
  parts: Parts,
  pattern: Pattern,
  query?: KeyQuery,
): Promise<string[]> {
  const { connection, order, sources } = parts;
  const { backend } = connection;
  const prefix = prefixOf(KEY, pattern.prefix);
  await order.idle();
  const keys = new Set(sources.keys(pattern));
  // The store does not hear of hits on near copies.
  if (query?.minHits) for (const key of parts.near.keys(pattern)) keys.add(key);
  const pages =
    query && backend.search
      ? [await connection.call(() => backend.search!(prefix, toSearch(parts, query)))]
      : connection.pages('scan', prefix);
  for await (const names of pages) {
    for (const key of names.map(textOf))
      if (key.startsWith(pattern.prefix) && pattern.test(key)) keys.add(key);
  }
  return [...keys];
}

export async function countEntries(parts: Parts, prefix = ''): Promise<number> {
  const { connection, order, sources } = parts;
  const { backend } = connection;
  await order.idle();
  const names = new Set(sources.keys(startingWith(prefix)).map((key) => nameOf(KEY, key)));
  if (backend.count && !prefix && names.size === 0) return connection.call(() => backend.count!());
  for await (const page of connection.pages('scan', prefixOf(KEY, prefix))) {
    const cells = await connection.read(page, 'head');
    const foundations = await new Foundations().load(connection, cells.flatMap(linksOf));
    page.forEach((name, index) => {
      const cell = cells[index]!;
      if (cell.head !== undefined && !foundations.check(name, cell, linksOf(cell)).broken)
        names.add(name);
    });
  }
  return names.size;
}

function toSearch(
  { settings }: Parts,
  { value, createdAfter, createdBefore, ...bounds }: KeyQuery,
): Search {
  const entry = draftOf({ spec: { key: '', ttl: Infinity }, value });
  const isSought = value !== undefined && typeof value !== 'function' && typeof value !== 'symbol';
  return {
    ...bounds,
    body: isSought ? encodeEntry(entry, settings.serializer).body : undefined,
    createdAfter: createdAfter?.valueOf(),
    createdBefore: createdBefore?.valueOf(),
  };
}
