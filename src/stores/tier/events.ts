import type { Entry } from '../../entries/entry';
import type { EVENT } from '../../events/events';
import { MultiMap } from '../../structures/multi-map';
import type { Host } from './host';
import { textOf } from './records/names';
import { nameOfCause, type Notice, type NoticeBody } from './records/notice';

type Describe = () => Entry | undefined;
/** An event's fields beyond those of its entry, and the namespace that is being flushed. */
type Extra = { cause?: object; scope?: string };

/** Fires events, both for this cache's changes and for those that other caches announce. */
export class Events {
  /** Keeps events for other caches' changes in order while their values are being fetched. */
  #queue: Promise<unknown> = Promise.resolve();

  constructor(private readonly host: Host) {}

  /** Calls `describe` only if there is a listener. Without an entry, the event has just the key. */
  emit(type: EVENT, key: string, describe: Describe, { cause, scope }: Extra = {}): void {
    const { bus, isClosed } = this.host;
    if (isClosed || !bus.hears(type)) return;
    let entry: Entry | undefined;
    try {
      entry = describe();
    } catch (error) {
      this.host.report(error, key);
    }
    const now = Date.now();
    entry ??= { key, ttl: Infinity, createdAt: now, updatedAt: now } as Entry;
    bus.emitFor(type, entry, cause, scope);
    bus.deliver();
  }

  written({ type, name }: NoticeBody, entry: Entry | undefined, replaced: boolean): void {
    if (type !== 'quiet') this.emit('set', textOf(name), () => entry, { cause: { replaced } });
    if (type === 'refetch') this.emit(type, textOf(name), () => entry);
  }

  removed(notice: NoticeBody, describe: Describe): void {
    const { type, name, scope } = notice;
    // Listeners outside a namespace see its flush as a delete of each entry.
    if (type !== 'cleared') this.emit(type as EVENT, textOf(name), describe, notice);
    else if (scope) this.emit('delete', textOf(name), describe, notice);
  }

  flushed(scope = ''): void {
    const { bus, isClosed } = this.host;
    if (!isClosed) bus.emit({ type: 'flush' }, scope);
    bus.deliver();
  }

  /** Whether any listener needs the entry that this write stored. */
  needsWritten({ type, name }: Notice): boolean {
    const { bus } = this.host;
    const hears = (event: EVENT) => bus.hearsKey(event, textOf(name));
    if (type === 'refetch' && hears(type)) return true;
    return (type !== 'quiet' && hears('set')) || hears('expire');
  }

  /** Whether any listener needs the entry that this removal deletes. */
  needsRemoved({ type, name }: NoticeBody): boolean {
    const event = type === 'cleared' ? 'delete' : (type as EVENT);
    return this.host.bus.hearsKey(event, textOf(name));
  }

  /**
   * Called when invalidation messages may have been missed. We cannot tell what changed, so fire
   * `EVICT` for every near copy and subscribed key, which makes subscribers read again.
   */
  missed(copies: readonly Entry[]): void {
    const doubtful = new Map<string, Entry | undefined>();
    for (const { type, key } of this.host.bus.listeners())
      if (type === 'evict' && typeof key === 'string') doubtful.set(key, undefined);
    for (const copy of copies) doubtful.set(copy.key, copy);
    for (const [key, copy] of doubtful) this.emit('evict', key, () => copy);
  }

  inOrder(task: () => unknown): void {
    this.#queue = this.#queue.then(task).catch((error) => this.host.report(error));
  }
}

/**
 * Collects the keys that any cache removes because of a tag or dependency, so that the invalidating
 * call can return them.
 */
export class RemovalLog {
  readonly #collectors = new MultiMap<(key: string) => void>();

  /** Calls `onRemoved` with each key, until the returned function is called. */
  collect(name: string, onRemoved: (key: string) => void): () => void {
    this.#collectors.add(name, onRemoved);
    return () => this.#collectors.delete(name, onRemoved);
  }

  add({ name, cause }: NoticeBody): void {
    if (!cause) return;
    for (const onRemoved of this.#collectors.get(nameOfCause(cause))) onRemoved(textOf(name));
  }
}
