import { anyTrue, type Awaitable } from '../../awaitable';
import type { Ticket } from '../../entries/tickets';
import type { Pattern } from '../../patterns/pattern';
import { KEY, nameOf, prefixOf, TAG } from './names';
import type { Notice } from './notice';
import type { Parts } from './parts';
import { refused } from './store-writes';
import type { StoredEntry } from './stored-entry';

export async function deleteKey(parts: Parts, key: string, ticket?: Ticket): Promise<boolean> {
  const { core, near, order, sources, remover, claims, announcer } = parts;
  const name = nameOf(KEY, key);
  const source = sources.complete(key, undefined);
  const ifVersion = ticket?.kept
    ? ((ticket.base as Partial<StoredEntry>)?.version ?? '')
    : undefined;
  near.forget(name);
  sources.delete(key);
  core.memory.delete(key, ticket);

  const notice = { type: 'delete', name } as const;
  const before = await order.change(name, [], () => remover.remove(notice, ifVersion));
  if (!before) return refused(parts, ticket!);
  if (before.head === undefined) {
    if (source) announcer.emit('delete', key, undefined, () => source);
    return !!source;
  }
  claims.outdate({ key, kind: 'changed', ticket });
  remover.emit(notice, before);
  if (before.isWatched) await remover.sweep(name, { dependencyKey: key }, true);
  return true;
}

/** Voids all that rests on a tag or a key in one step, then removes it. Returns the nearest keys. */
export async function revoke(
  parts: Parts,
  kind: 'tag' | 'key',
  text: string,
  keepsSources = false,
): Promise<string[]> {
  const { near, order, sources, remover } = parts;
  const name = nameOf(kind === 'tag' ? TAG : KEY, text);
  const registered = sources.relyingOn(kind, text);
  if (!keepsSources) for (const key of registered) sources.delete(key);
  near.forget(name);
  const cleared = order.changeAll(() => clearMark(parts, { type: 'revoke', name, keepsSources }));
  // Last, since a load that is cancelled may start again at once.
  if (kind === 'tag') parts.core.memory.invalidateTag(text, keepsSources);
  else parts.core.memory.invalidateDependents(text);
  const { before } = await cleared;
  const cause = kind === 'tag' ? { tag: text } : { dependencyKey: text };
  const removed = before.isWatched ? await remover.sweep(name, cause, keepsSources) : [];
  return [...new Set([...removed, ...registered])];
}

/** Cell by cell, each with its notice, so that a cache that dies midway leaves no other one stale. */
export function flush(parts: Parts, scope?: Pattern): Promise<void> {
  const { core, near, order, sources, connection, announcer } = parts;
  const prefix = scope?.prefix ?? '';
  const { tickets } = core.memory;
  sources.flush(scope);
  for (const key of tickets.keys()) if (key.startsWith(prefix)) tickets.supersede(key, Infinity);
  core.bus.deliver();
  near.forgetAll();

  return order.changeAll(async () => {
    for await (const names of connection.pages('scan', prefixOf(KEY, prefix))) {
      const clear = async (name: string) => {
        const before = await parts.remover.remove({ type: 'cleared', name });
        if (before!.mark && before!.head === undefined)
          await clearMark(parts, { type: 'cleared', name });
      };
      await Promise.all(names.map(clear));
    }
    await clearMark(parts, { type: 'flush', name: TAG, scope: prefix });
    announcer.flushed(prefix);
  });
}

/** Pattern deletes under way. Each is a listing and then a delete of each key, so calls can come between. */
export class PatternDeletes {
  readonly #running = new Set<{
    pattern: Pattern;
    rewritten: Set<string>;
    issued: Promise<unknown>;
  }>();

  async run(
    parts: Parts,
    pattern: Pattern,
    list: Promise<string[]>,
    remove: (key: string) => Awaitable<boolean>,
  ) {
    const { near, core } = parts;
    for (const key of near.keys(pattern)) near.forget(nameOf(KEY, key));
    const arriving = core.memory.tickets.keys().filter((key) => pattern.test(key));
    const first = arriving.map(remove);
    const rewritten = new Set(arriving);
    const deletes = list.then((keys) => keys.filter((key) => !rewritten.has(key)).map(remove));
    const running = { pattern, rewritten, issued: Promise.allSettled([deletes]) };
    this.#running.add(running);
    await Promise.allSettled([running.issued, ...first]);
    this.#running.delete(running);
    return anyTrue([...first, ...(await deletes)]);
  }

  /** A key that is written after the call must not be deleted by it. */
  noteWrite(key: string): void {
    for (const { pattern, rewritten } of this.#running) if (pattern.test(key)) rewritten.add(key);
  }

  /** What a read of the key must wait for, if anything. */
  before(key: string): Promise<unknown> | undefined {
    if (this.#running.size === 0) return undefined;
    const covering = [...this.#running].filter(({ pattern }) => pattern.test(key));
    return covering.length > 0 ? Promise.all(covering.map(({ issued }) => issued)) : undefined;
  }
}

function clearMark({ announcer, ids }: Parts, what: Omit<Notice, 'id'>) {
  return announcer.send({ ...what, id: ids.next() }, (notice) => ({ type: 'revoke', notice }));
}
