import type { CacheView } from '../cache/cache';
import { scopeOf } from '../cache/internals';
import { readKeyState } from '../cache/key-state';
import { isJson } from '../encoding/rich-values';
import { encodeRich } from '../encoding/serializer';
import { wrapped } from '../errors';
import type { KeySelector } from '../patterns/pattern';
import { parseMethods } from '../util/arguments';
import type { Loose } from '../util/loose';
import type { DehydratedEntry, DehydratedState } from './state';

/**
 * Captures a cache's fresh entries as JSON-safe state, to send from the server to
 * `<CacheProvider state>`. `pattern` selects the keys, and defaults to all. No source is called.
 */
export async function dehydrate(
  cache: CacheView<Loose>,
  pattern?: KeySelector,
): Promise<DehydratedState> {
  const keys = await parseMethods<CacheView>('cache', cache, 'keys').keys(pattern);
  const entries = await Promise.all(keys.map((key) => entryOf(cache, key)));
  return { createdAt: Date.now(), entries: entries.filter((entry) => !!entry) };
}

async function entryOf(cache: CacheView<Loose>, key: string): Promise<DehydratedEntry | undefined> {
  const { status, value, entry } = await readKeyState(cache, key);
  if (status !== 'fresh') return undefined;
  const { tags, dependencies, updatedAt, expiresAt } = entry;
  const ttl = expiresAt - Date.now();
  if (ttl <= 0) return undefined;
  return {
    key,
    ...encode(cache, key, value),
    tags,
    dependencies,
    ...(ttl < Infinity && { ttl }),
    updatedAt,
    ...storageFlags(entry.metadata),
  };
}

function encode(cache: CacheView<Loose>, key: string, value: unknown) {
  try {
    if (isJson(value, new Set())) return { value };
    return { value: encodeRich(value, scopeOf(cache)?.core.settings.serializer), isRich: true };
  } catch (error) {
    throw wrapped('BAD_ENTRY', `Entry '${key}' cannot be dehydrated`, error, key);
  }
}

/** Only the storage flags go to the browser. Other metadata stays on the server. */
function storageFlags(metadata: unknown): Pick<DehydratedEntry, 'metadata'> {
  const { persistent, session } = (metadata ?? {}) as Record<string, unknown>;
  if (persistent === false) return { metadata: { persistent } };
  return session === true ? { metadata: { session } } : {};
}
