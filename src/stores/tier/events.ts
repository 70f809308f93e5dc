import { ignore } from '../../awaitable';
import type { Entry } from '../../entries/entry';
import type { EVENT } from '../../events/events';
import { textOf } from './names';
import type { Notice } from './notice';
import type { Parts } from './parts';

type Describe = () => Entry | undefined;

/** Fires the events for this cache's changes, and for those that it hears of. */
export class Events {
  readonly #parts: Parts;
  /** Keeps others' events in order while their values are fetched. */
  #queue: Promise<unknown> = Promise.resolve();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** `describe` is called only for a listener. If it has no entry, the event has the key alone. */
  emit(type: EVENT, key: string, describe: Describe, { cause, scope }: Partial<Notice> = {}): void {
    const { core, isClosed } = this.#parts;
    if (isClosed || !core.bus.hears(type)) return;
    let entry: Entry | undefined;
    try {
      entry = describe();
    } catch (error) {
      this.#parts.report(error, key);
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
    const { core, isClosed } = this.#parts;
    if (!isClosed) core.bus.emit({ type: 'flush' }, scope);
    core.bus.deliver();
  }

  /** A notice has no value, so the entry is fetched if a listener or a source here needs it. */
  heardOfWrite(notice: Notice): void {
    const { core, reader, sources } = this.#parts;
    const key = textOf(notice.name);
    const events = [...eventsOfWrite(notice.type), 'expire' as const];
    if (!sources.specOf(key) && !events.some((event) => core.bus.hearsKey(event, key))) return;
    const fetched = reader.fetch(key).catch(ignore);
    this.inOrder(async () => this.written(notice, (await fetched) || undefined));
  }

  /** Subscribers cannot be told what they missed, only that it is time to read again. */
  missed(copies: readonly Entry[]): void {
    const doubtful = new Map<string, Entry | undefined>();
    for (const { type, key } of this.#parts.core.bus.listeners())
      if (type === 'evict' && typeof key === 'string') doubtful.set(key, undefined);
    for (const copy of copies) doubtful.set(copy.key, copy);
    for (const [key, copy] of doubtful) this.emit('evict', key, () => copy);
  }

  inOrder(task: () => unknown): void {
    this.#queue = this.#queue.then(task).catch((error) => this.#parts.report(error));
  }
}

function eventsOfWrite(type: Notice['type']): EVENT[] {
  return type === 'refetch' ? ['set', type] : type === 'set' ? [type] : [];
}
