// Pattern deletes and flushes remove keys one by one, each with its own invalidation message, so
// that a crash midway leaves no other cache stale. Only one page of keys is in flight at a time.
import { StoreError } from '../../../errors';
import type { Pattern } from '../../../patterns/pattern';
import { KEY, nameOf, startingWith, TAG } from '../records/names';
import type { NoticeBody } from '../records/notice';
import { holdsEntry } from '../records/stored-entry';
import type { Transport } from '../transport/transport';
import { forEachStoredKey } from './list';
import type { Parts } from './parts';
import { distrustMatching, emitRemoved, publish, removeEntry } from './publish';
import { removeLate } from './remove';

export async function deleteMatching(parts: Parts, pattern: Pattern): Promise<boolean> {
  const { host, transport, near, gate, sources } = parts;
  const { pending } = host;
  // Every delete takes this call's rank, so that it does not cancel writes that are called later.
  const rank = pending.nextRank();
  let anyRemoved = false;
  let failure: { error: unknown } | undefined;
  const fail = (error: unknown) => void (failure ??= { error });
  const remove = (key: string) =>
    host.deleteThroughMiddleware(key, rank).then((wasThere) => (anyRemoved ||= wasThere), fail);

  const hastened = new Map<string, Promise<unknown>>();
  const hasten = (key: string) => {
    // Record the key before removing it, since middleware may call back into the cache.
    if (!hastened.has(key)) hastened.set(key, Promise.resolve()).set(key, remove(key));
    return hastened.get(key)!;
  };
  const registered = sources.keys(pattern);
  const stopHastening = gate.startPatternDelete({ pattern, hasten });
  near.forgetMatching(pattern);
  for (const key of pending.keys(pattern)) void hasten(key);

  const announce = async () => {
    await publish(parts, { type: 'revoke' }, noticeOf(pattern));
    distrustMatching(parts, pattern);
  };
  try {
    await gate.beforeListing(pattern.prefix);
    await forEachStoredKey(transport, pattern, async (key) => {
      if (!hastened.has(key)) await remove(key);
      if (failure?.error instanceof StoreError) throw failure.error;
    });
    await announce();
  } catch (error) {
    fail(error);
    near.forgetDependents(pattern);
    const removeKey = (key: string) =>
      removeLate(parts, { type: 'delete', name: nameOf(KEY, key) });
    const id = pattern.kind === 'wildcard' ? `${pattern.prefix} ${pattern.text}` : pattern;
    const range = rangeOf(transport, id, pattern, removeKey, announce);
    for (const key of hastened.keys()) range.spared.add(key);
    gate.retryRange(error, range);
    // A store that cannot list its keys has removed nothing, so keep the sources too.
    if (!(error instanceof StoreError)) registered.length = 0;
  }
  for (const key of registered) if (sources.specOf(key)) void hasten(key);
  stopHastening();
  await Promise.all(hastened.values());
  if (failure) throw failure.error;
  return anyRemoved;
}

export function flush(parts: Parts, scope = ''): Promise<void> {
  const { host, transport, near, gate, sources, deadlines, events } = parts;
  const pattern = startingWith(scope);
  const clear = async (key: string) => {
    const notice = { type: 'cleared', name: nameOf(KEY, key), scope } as const;
    const before = (await removeEntry(parts, notice)) ?? {};
    if (holdsEntry(before)) emitRemoved(parts, notice, before);
    else if (before.mark) await publish(parts, { type: 'revoke' }, notice);
  };
  const announce = async () => {
    await publish(parts, { type: 'revoke' }, { type: 'flush', name: TAG, scope });
    distrustMatching(parts, pattern);
    events.flushed(scope);
  };
  const flushed = gate.flush(scope, async () => {
    try {
      await forEachStoredKey(transport, pattern, clear);
      deadlines.clear(scope);
      await announce();
    } catch (error) {
      near.forgetDependents(pattern);
      gate.retryRange(error, rangeOf(transport, `flush\0${scope}`, pattern, clear, announce));
      throw error;
    }
  });

  if (scope) near.forgetMatching(pattern);
  else near.forgetAll();
  sources.clear(scope ? pattern : undefined);
  for (const key of host.pending.keys(pattern)) host.supersede(key, Infinity);
  return flushed;
}

function noticeOf({ kind, text, prefix }: Pattern): NoticeBody {
  const wildcard = kind === 'wildcard' && text.startsWith(prefix) ? text : undefined;
  return { type: 'pattern', name: TAG, scope: prefix, wildcard };
}

/** Builds the retry for a pattern delete or flush that failed. */
function rangeOf(
  transport: Transport,
  id: unknown,
  pattern: Pattern,
  removeKey: (key: string) => Promise<void>,
  announce: () => Promise<unknown>,
) {
  const spared = new Set<string>();
  const remove = (key: string) => removeKey(key).then(() => spared.add(key));
  const unlessSpared = (key: string) => spared.has(key) || removeKey(key);
  const send = () => forEachStoredKey(transport, pattern, unlessSpared).then(announce);
  return { id, pattern, spared, remove, send };
}
