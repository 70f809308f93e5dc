import { isObject, messageOf, RunCacheError, SourceFnError } from '../errors';
import type { Pattern } from '../patterns/pattern';
import { MultiMap } from '../structures/multi-map';
import type { EntryEvent, EVENT } from './events';
import { Log } from './log';

export interface Listener extends Keyed {
  readonly type: EVENT;
  readonly handler: (event: never) => unknown;
  /** The prefix of the listener's namespace, which is stripped from the events that it gets. */
  readonly prefix: string;
  remove(): void;
}

type AnyEvent = { type: EVENT; key?: string; error?: unknown };

/** The fields of an entry that an event needs. */
type Subject = Omit<EntryEvent, 'type' | 'value' | 'metadata'> & {
  value: unknown;
  details?: { spec: { metadata?: unknown } };
};

/**
 * Delivers events by type and key. Events are queued until a change is complete and calls
 * `deliver`, so a listener never sees a half-made change and may safely call the cache.
 */
export class EventBus {
  /** Whether there is any listener, or events are logged. */
  isHeard = false;
  readonly #listeners = new Map<EVENT, ListenerIndex<Listener>>();
  /** By prefix, the listeners in each namespace and in those below it. */
  readonly #inNamespace = new MultiMap<Listener>();
  #queue: (() => void)[] = [];
  #delivering = false;
  #lastId = 0;

  constructor(
    private readonly log: Log,
    private readonly onListenersChange?: () => void,
  ) {}

  /** Call when the listeners or the log have changed. */
  review(): void {
    this.isHeard = this.log.debugging || this.#listeners.size > 0;
    this.onListenersChange?.();
  }

  /** Whether an event of this type is worth building. */
  hears(type: EVENT): boolean {
    return this.isHeard && (this.log.debugging || this.#listeners.has(type));
  }

  hearsKey(type: EVENT, key: string): boolean {
    return !!this.#listeners.get(type)?.matching(key).length;
  }

  on(
    type: EVENT,
    handler: Listener['handler'],
    key?: string | Pattern,
    signal?: AbortSignal,
    prefix = '',
  ) {
    const index = this.#listeners.get(type) ?? new ListenerIndex();
    const namespaces = withParents(prefix);
    const remove = () => {
      signal?.removeEventListener('abort', remove);
      index.delete(listener);
      if (index.all.size === 0 && this.#listeners.get(type) === index) this.#listeners.delete(type);
      for (const namespace of namespaces) this.#inNamespace.delete(namespace, listener);
      this.review();
    };
    const listener: Listener = { id: ++this.#lastId, type, handler, key, prefix, remove };
    if (!signal?.aborted) {
      signal?.addEventListener('abort', remove);
      index.add(listener);
      this.#listeners.set(type, index);
      for (const namespace of namespaces) this.#inNamespace.add(namespace, listener);
      this.review();
    }
    return remove;
  }

  /** The listeners in a namespace, or all; with a key, those registered on exactly that key. */
  listeners(prefix = '', key?: string): readonly Listener[] {
    if (prefix && key === undefined) return this.#inNamespace.get(prefix);
    return [...this.#listeners.values()]
      .flatMap((index) => [...(key === undefined ? index.all : index.byKey.get(key))])
      .filter((listener) => listener.prefix.startsWith(prefix));
  }

  /**
   * Queues an event, and returns whether it has listeners. `scope` is the prefix of a namespace
   * being flushed: listeners inside it get `FLUSH`, and those outside get an event per entry.
   */
  emit(event: AnyEvent, scope = ''): boolean {
    const { type, key } = event;
    if (this.log.debugging) this.log.write('debug', type, key);
    const index = this.#listeners.get(type);
    if (!index) return false;
    const listeners = key === undefined ? this.#hearing(type, index, scope) : index.matching(key);
    for (const listener of listeners) {
      if (scope && key && listener.prefix.startsWith(scope)) continue;
      this.defer(() => index.all.has(listener) && this.#call(listener, event));
    }
    return listeners.length > 0;
  }

  emitFor(
    type: EVENT,
    { key, value, ttl, createdAt, updatedAt, details }: Subject,
    cause?: object,
    scope?: string,
  ) {
    const metadata = details?.spec.metadata;
    const event = { type, key, value, ttl, createdAt, updatedAt, metadata, ...cause };
    return this.emit(event, scope);
  }

  /**
   * Reports a failure that has no caller to reject. It goes to `ERROR` listeners, or else to the
   * logger, unless `heard` says that another event has reported it.
   */
  reportError(error: unknown, key?: string, heard = false): void {
    if (!this.emit({ type: 'error', error, key }) && !heard) this.#logError(error, key);
    this.deliver();
  }

  /** A copy with only the logger and `ERROR` listeners, for work that continues after shutdown. */
  errorsOnly(): EventBus {
    const bus = new EventBus(Object.assign(new Log(), this.log));
    for (const { handler, key, prefix } of this.#listeners.get('error')?.all ?? [])
      bus.on('error', handler, key, undefined, prefix);
    return bus;
  }

  /** Queues work that may run the application's code. It must not throw. */
  defer(task: () => void): void {
    this.#queue.push(task);
  }

  deliver(): void {
    // A listener's own calls add to the queue: events stay in order, and the stack stays shallow.
    if (this.#queue.length === 0 || this.#delivering) return;
    this.#delivering = true;
    try {
      for (const task of this.#queue) task();
    } finally {
      this.#queue = [];
      this.#delivering = false;
    }
  }

  /** The listeners for an event that has no key. */
  #hearing(type: EVENT, index: ListenerIndex<Listener>, scope: string): Listener[] {
    if (type !== 'flush') return index.unkeyed();
    return scope ? this.listeners(scope).filter((one) => one.type === type) : [...index.all];
  }

  #call(listener: Listener, event: AnyEvent): void {
    const { type, handler, prefix } = listener;
    const { key } = event;
    const fail = (error: unknown) => {
      if (type === 'error' || !this.emit({ type: 'error', error, key })) {
        // Add the message, because only V8 includes it in the stack.
        const trace = `${messageOf(error)}\n${(error as Error | undefined)?.stack ?? ''}`;
        this.log.write('error', `The '${type}' listener ${handler.name} failed: ${trace}`, key);
      }
      this.deliver();
    };
    try {
      const result = handler((prefix ? withoutPrefix(event, prefix) : event) as never);
      if (isObject(result)) Promise.resolve(result).catch(fail);
    } catch (error) {
      fail(error);
    }
  }

  #logError(error: unknown, key: string | undefined): void {
    const quoted = (error instanceof RunCacheError && error.key) || key;
    const cause = error instanceof SourceFnError ? `: ${messageOf(error.cause)}` : '';
    this.log.write('error', messageOf(error) + cause, cause ? undefined : key, quoted);
  }
}

/** A namespace's prefix, and that of each namespace above it. Each is a name between separators. */
function withParents(prefix: string): string[] {
  let path = '';
  // eslint-disable-next-line no-control-regex
  return prefix.match(/\x1f.+?\x1f/g)?.map((name) => (path += name)) ?? [];
}

function withoutPrefix(event: AnyEvent, prefix: string): AnyEvent {
  const copy: AnyEvent & { tag?: string; dependencyKey?: string } = { ...event };
  for (const name of ['key', 'tag', 'dependencyKey'] as const) {
    if (copy[name]?.startsWith(prefix)) copy[name] = copy[name].slice(prefix.length);
  }
  return copy;
}

interface Keyed {
  /** Increases with each registration, which gives the order of delivery. */
  readonly id: number;
  /** `undefined` listens to every key. */
  readonly key: string | Pattern | undefined;
}

/** One event type's listeners, found by exact key and then by pattern prefix. */
class ListenerIndex<T extends Keyed> {
  readonly all = new Set<T>();
  readonly byKey = new MultiMap<T>();
  readonly #byPrefix = new MultiMap<T>();
  /** How many listeners have a prefix of each length. A key is looked up once for each length. */
  readonly #prefixLengths = new Map<number, number>();

  add(listener: T): void {
    this.all.add(listener);
    this.#index(listener, 'add', 1);
  }

  delete(listener: T): void {
    if (this.all.delete(listener)) this.#index(listener, 'delete', -1);
  }

  /** Those that listen to every key. */
  unkeyed(): T[] {
    return this.#byPrefix.get('').filter(({ key }) => !key);
  }

  /** In the order of registration. */
  matching(key: string): T[] {
    const found = [...this.byKey.get(key)];
    for (const length of this.#prefixLengths.keys()) {
      if (length > key.length) continue;
      for (const listener of this.#byPrefix.get(key.slice(0, length))) {
        if ((listener.key as Pattern | undefined)?.test(key) ?? true) found.push(listener);
      }
    }
    return found.sort((a, b) => a.id - b.id);
  }

  #index(listener: T, change: 'add' | 'delete', step: number): void {
    const { key } = listener;
    if (typeof key === 'string') return this.byKey[change](key, listener);
    const prefix = key?.prefix ?? '';
    this.#byPrefix[change](prefix, listener);
    const count = (this.#prefixLengths.get(prefix.length) ?? 0) + step;
    if (count > 0) this.#prefixLengths.set(prefix.length, count);
    else this.#prefixLengths.delete(prefix.length);
  }
}
