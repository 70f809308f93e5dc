import type { Pattern } from '../patterns/pattern';
import { MultiMap } from '../structures/multi-map';

export interface Keyed {
  /** Increases with each registration, which gives the order of delivery. */
  readonly id: number;
  /** `undefined` listens to every key. */
  readonly key: string | Pattern | undefined;
}

/** One event type's listeners, found by exact key and then by pattern prefix. */
export class ListenerIndex<T extends Keyed> {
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
