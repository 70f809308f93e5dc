import type { Entry } from '../../../entries/entry';
import type { EVENT } from '../../../events/events';
import type { Host } from '../host';
import { textOf } from '../records/names';
import type { Notice } from '../records/notice';

type Describe = () => Entry | undefined;

/** Fires the events for this cache's changes, and for those that it hears of. */
export class Events {
  readonly #host: Host;
  /** Keeps others' events in order while their values are fetched. */
  #queue: Promise<unknown> = Promise.resolve();

  constructor(host: Host) {
    this.#host = host;
  }

  /** `describe` is called only for a listener. If it has no entry, the event has the key alone. */
  emit(type: EVENT, key: string, describe: Describe, { cause, scope }: Partial<Notice> = {}): void {
    const { core, isClosed } = this.#host;
    if (isClosed || !core.bus.hears(type)) return;
    let entry: Entry | undefined;
    try {
      entry = describe();
    } catch (error) {
      this.#host.report(error, key);
    }
    const now = Date.now();
    entry ??= { key, ttl: Infinity, createdAt: now, updatedAt: now } as Entry;
    core.bus.emitFor(type, entry, cause, scope);
    core.bus.deliver();
  }

  written({ type, name }: Pick<Notice, 'type' | 'name'>, entry: Entry | undefined): void {
    for (const event of eventsOfWrite(type)) this.emit(event, textOf(name), () => entry);
  }

  removed(notice: Omit<Notice, 'id'>, describe: Describe): void {
    const { type, name, scope } = notice;
    // To listeners outside a namespace, its flush is a delete of each entry.
    if (type !== 'cleared') this.emit(type as EVENT, textOf(name), describe, notice);
    else if (scope) this.emit('delete', textOf(name), describe, notice);
  }

  flushed(scope = ''): void {
    const { core, isClosed } = this.#host;
    if (!isClosed) core.bus.emit({ type: 'flush' }, scope);
    core.bus.deliver();
  }

  /** Whether a listener would be given the entry that a write has made. */
  needsWritten({ type, name }: Notice): boolean {
    const { bus } = this.#host.core;
    const hears = (event: EVENT) => bus.hearsKey(event, textOf(name));
    return eventsOfWrite(type).some(hears) || hears('expire');
  }

  /** Whether a listener would be given the entry that a removal takes. */
  needsRemoved({ type, name }: Omit<Notice, 'id'>): boolean {
    const event = type === 'cleared' ? 'delete' : (type as EVENT);
    return this.#host.core.bus.hearsKey(event, textOf(name));
  }

  /** Subscribers cannot be told what they missed, only that it is time to read again. */
  missed(copies: readonly Entry[]): void {
    const doubtful = new Map<string, Entry | undefined>();
    for (const { type, key } of this.#host.core.bus.listeners())
      if (type === 'evict' && typeof key === 'string') doubtful.set(key, undefined);
    for (const copy of copies) doubtful.set(copy.key, copy);
    for (const [key, copy] of doubtful) this.emit('evict', key, () => copy);
  }

  inOrder(task: () => unknown): void {
    this.#queue = this.#queue.then(task).catch((error) => this.#host.report(error));
  }
}

function eventsOfWrite(type: Notice['type']): EVENT[] {
  return type === 'refetch' ? ['set', type] : type === 'set' ? [type] : [];
}
