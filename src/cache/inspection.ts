import { isReadable, type Entry } from '../entries/entry';
import { estimateSize } from '../entries/size';
import type { KeyQuery } from '../entries/tier';
import type { CacheStats } from '../events/stats';
import type { KeySelector } from '../patterns/pattern';
import type { Loose } from '../util/loose';
import { andThen, type Awaitable } from '../util/promises';
import type { Core } from './core';
import type { Scope } from './scope';

/** What `inspect` returns. Timestamps are in milliseconds since 1970. */
export interface EntryInfo {
  /** The key that was passed to `inspect`. */
  key: string;
  /** The full TTL in milliseconds, not the time remaining; `Infinity` if there is none. */
  ttl: number;
  /** When the entry was created. An overwrite keeps this. */
  createdAt: number;
  /** When the value was last written. */
  updatedAt: number;
  /** When the value expires; `Infinity` if it never does. */
  expiresAt: number;
  /** Reads since the entry was created. */
  hits: number;
  /** The size in bytes, from the `sizeOf` setting or else estimated. */
  bytes: number;
  /** The tags by which it can be invalidated. */
  tags: string[];
  /** The keys that it depends on: declared in `dependencies`, or read by its source's `get`. */
  dependencies: string[];
  /** The metadata that the writer or a middleware stored with the entry. */
  metadata: Loose;
}

export function size(scope: Scope): Awaitable<number> {
  return scope.core.tier.size(scope.range());
}

export async function keys(scope: Scope, pattern?: KeySelector): Promise<string[]> {
  const found = (await list(scope, pattern)).map(({ key }) => scope.local(key));
  scope.noteListed(found, pattern === undefined ? 'all' : 'some');
  return found;
}

export async function entries(scope: Scope, pattern?: KeySelector): Promise<[string, unknown][]> {
  const loaded = (await list(scope, pattern)).filter(({ value }) => value !== undefined);
  const pairs = await Promise.all(
    loaded.map(async (entry): Promise<[string, unknown]> => [
      scope.local(entry.key),
      await decoded(scope.core, entry),
    ]),
  );
  return pairs.filter(([, value]) => value !== undefined);
}

export async function values(scope: Scope, pattern?: KeySelector): Promise<unknown[]> {
  return (await entries(scope, pattern)).map(([, value]) => value);
}

/** Reads each value only when the iteration reaches it, skipping entries removed meanwhile. */
export async function* iterate(scope: Scope): AsyncGenerator<[string, Loose]> {
  const { core } = scope;
  for (const stored of await core.whenReady(() => core.tier.keys(scope.everyKey()))) {
    const value = await peekStored(core, stored);
    if (value !== undefined) yield [scope.local(stored), value];
  }
}

export function peek(scope: Scope, key: string): unknown {
  return peekStored(scope.core, scope.qualify(key));
}

function peekStored(core: Core, key: string): unknown {
  return andThen(readable(core, key), (entry) => entry && decoded(core, entry));
}

export function inspect(scope: Scope, key: string): Awaitable<EntryInfo | undefined> {
  const { core } = scope;
  return andThen(readable(core, scope.qualifyListed(key)), (entry) => {
    if (!entry) return undefined;
    const { ttl, createdAt, updatedAt, expiresAt, hits, details } = entry;
    const localize = (names: readonly string[] = []) =>
      [...new Set(names)].map((name) => scope.local(name));
    return {
      key,
      ttl,
      createdAt,
      updatedAt,
      expiresAt,
      hits,
      bytes: bytesOf(core, entry),
      tags: localize(details?.spec.tags),
      dependencies: localize(details?.inputs()),
      metadata: details?.spec.metadata,
    };
  });
}

export function getStats({ counts, near }: Core): CacheStats {
  const { size: entries, bytes } = near.table;
  return { ...counts, hitRate: counts.hits / (counts.hits + counts.misses) || 0, entries, bytes };
}

export async function list(
  scope: Scope,
  pattern?: KeySelector,
  query?: KeyQuery,
): Promise<Entry[]> {
  const { core } = scope;
  const selector = pattern === undefined ? scope.everyKey() : scope.select(pattern);
  const matches = typeof selector === 'string' ? [selector] : core.tier.keys(selector, query);
  const found = await andThen(matches, (all) => Promise.all(all.map((key) => readable(core, key))));
  return found.filter((entry) => !!entry);
}

function readable(core: Core, key: string): Awaitable<Entry | undefined> {
  return andThen(core.pipeline.read(key), (entry) => (isReadable(entry) ? entry : undefined));
}

export function decoded(core: Core, entry: Entry): unknown {
  return entry.value === undefined
    ? undefined
    : core.pipeline.decodeValue(entry.key, entry.value, entry);
}

export function bytesOf({ settings }: Core, { key, value, bytes }: Entry): number {
  return bytes || (value === undefined ? 0 : (settings.sizeOf ?? estimateSize)(value, key));
}
