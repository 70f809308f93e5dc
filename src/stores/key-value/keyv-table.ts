// Keyv's own methods turn a failure into a miss or `false`, so this speaks to its adapter.
import type { Awaitable } from '../../awaitable';
import { RunCacheError } from '../../errors';
import { PAGE_SIZE, type Records } from './engine';

type Listener = (error: unknown) => void;

interface Adapter {
  readonly namespace?: string;
  get(key: string): Awaitable<unknown>;
  getMany?(keys: string[]): Promise<unknown[]>;
  set(key: string, value: unknown, ttl?: number): Awaitable<unknown>;
  delete(key: string): Awaitable<unknown>;
  on?(event: 'error', listener: Listener): unknown;
  off?(event: 'error', listener: Listener): unknown;
}

export interface KeyvInstance {
  readonly store: Adapter;
  readonly namespace?: string;
  readonly useKeyPrefix?: boolean;
  iterator?(): AsyncIterator<[string, unknown]>;
  serializeData(data: { value: string; expires?: number }): Promise<unknown>;
  deserializeData(data: string): Promise<{ value: unknown } | undefined>;
}

/** Some backends round a TTL down to whole seconds, and read zero as none. */
const TTL_SLACK = 1000;

/** The texts under one prefix of a Keyv. */
export class KeyvTable {
  readonly #keyv: KeyvInstance;
  readonly #prefix: string;
  readonly #namespace: string;
  #lastFailure: { error: unknown } | undefined;
  readonly #onError: Listener = (error) => (this.#lastFailure = { error });

  constructor(keyv: KeyvInstance, prefix: string) {
    this.#keyv = keyv;
    this.#prefix = prefix;
    this.#namespace = keyv.namespace ? `${keyv.namespace}:` : '';
    keyv.store.on?.('error', this.#onError);
  }

  async get(keys: string[]): Promise<unknown[]> {
    if (keys.length === 0) return [];
    const { store } = this.#keyv;
    const full = keys.map((key) => this.#full(key));
    const rows = await this.#checked(
      () => store.getMany?.(full) ?? Promise.all(full.map(async (key) => store.get(key))),
    );
    const valueOf = async (row: unknown) =>
      (typeof row === 'string'
        ? await this.#keyv.deserializeData(row)
        : (row as { value?: unknown } | null)
      )?.value;
    return Promise.all(rows.map(valueOf));
  }

  async set(key: string, value: string, endsAt: number): Promise<void> {
    const expires = endsAt === Infinity ? undefined : Math.ceil(endsAt);
    const ttl = expires && Math.max(expires - Date.now(), 0) + TTL_SLACK;
    const row = await this.#keyv.serializeData({ value, expires });
    const answer = await this.#checked(() => this.#keyv.store.set(this.#full(key), row, ttl));
    if (answer === false) throw new Error('the Keyv backend refused a write');
  }

  async delete(key: string): Promise<void> {
    await this.#checked(() => this.#keyv.store.delete(this.#full(key)));
  }

  /** Keyv deletes each expired row that it passes. */
  async page(cursor: unknown): Promise<Records<[key: string, value: unknown]>> {
    const rows = (cursor as AsyncIterator<[string, unknown]>) ?? this.#keyv.iterator?.();
    if (!rows) {
      const message =
        'This Keyv backend cannot list its keys, which patterns, listings and `flush` need';
      throw new RunCacheError('UNSUPPORTED', message);
    }
    // Keyv lists by the adapter's namespace, which each Keyv that is built on it overwrites.
    if (this.#keyv.store.namespace !== this.#keyv.namespace) {
      const message =
        'This Keyv cannot list its keys, since a Keyv with another namespace shares its adapter. Give each its own';
      throw new RunCacheError('UNSUPPORTED', message);
    }
    const page: [string, unknown][] = [];
    while (page.length < PAGE_SIZE) {
      const row = await this.#checked(() => rows.next());
      if (row.done) return { items: await this.#own(page) };
      page.push(row.value);
    }
    return { items: await this.#own(page), cursor: rows };
  }

  close(): void {
    this.#keyv.store.off?.('error', this.#onError);
  }

  /** Those of Keyv's rows that are under this prefix, by their keys within it. */
  async #own(rows: [string, unknown][]): Promise<[string, unknown][]> {
    // With no namespace to strip from a key, Keyv strips the prefix: only a read tells whose it is.
    if (this.#keyv.useKeyPrefix && !this.#namespace) {
      const keys = rows.map(([key]) => key).filter((key) => key && !key.includes(':'));
      const values = await this.get(keys);
      return keys.flatMap((key, index) => (values[index] ? [[key, values[index]]] : []));
    }
    return rows.flatMap(([full, value]) => {
      const [prefix, key] = full.split(':').slice(-2);
      return prefix === this.#prefix && key ? [[key, value]] : [];
    });
  }

  #full(key: string): string {
    return `${this.#namespace}${this.#prefix}:${key}`;
  }

  /** Some adapters report a failure only by an event, and answer as if there were no such row. */
  async #checked<T>(call: () => Awaitable<T>): Promise<T> {
    const known = this.#lastFailure;
    const answer = await call();
    if (this.#lastFailure !== known) throw this.#lastFailure!.error;
    return answer;
  }
}
