import type { CacheView } from '../../cache/cache';
import { parseMethods, parseObject } from '../../util/arguments';
import type { Loose } from '../../util/loose';
import { startingWith } from '../tier/records/names';

/** Options for {@link KeyvAdapter}. */
export interface KeyvAdapterOptions {
  /** The cache, or a namespace of one, that holds Keyv's entries. */
  cache: CacheView<Loose>;
}

/**
 * Lets Keyv 5 or 6 use a cache as its backend: `new Keyv({ store: new KeyvAdapter({ cache }) })`.
 */
export class KeyvAdapter {
  /**
   * Read by Keyv, which offers `iterator()` only for dialects that it knows. It uses the dialect's
   * name for nothing else.
   */
  readonly opts = { dialect: 'sqlite', url: '' };
  /** The Keyv namespace. Keyv sets it. */
  namespace: string | undefined;
  readonly #cache: CacheView<Loose>;
  #isForKeyv6 = false;

  constructor(options: KeyvAdapterOptions) {
    const { cache } = parseObject('options', options);
    this.#cache = parseMethods<CacheView<Loose>>('cache', cache, 'getMany', 'set', 'entries');
  }

  /**
   * Read by Keyv 6 only, when it is given the adapter. No capabilities are declared, so TTLs arrive
   * as they do from Keyv 5.
   */
  get capabilities(): object {
    this.#isForKeyv6 = true;
    return {};
  }

  /** Reads a key. In this and every other method, `*` is literal, not a wildcard. */
  async get<Value>(key: string): Promise<Value | undefined> {
    return (await this.getMany<Value>([key]))[0];
  }

  /** Reads keys, in order. */
  getMany<Value>(keys: string[]): Promise<(Value | undefined)[]> {
    return this.#cache.getMany<Value>(keys.map((key) => this.#qualify(key)));
  }

  /** Writes a key. With no `ttl`, the cache's `defaultTTL` applies. */
  async set(key: string, value: unknown, ttl?: number): Promise<boolean> {
    // To Keyv, a negative TTL is a value that has already expired.
    if (ttl && ttl < 0) return this.delete(key).then(() => true);
    return this.#cache.set({ key: this.#qualify(key), value, ttl: ttl || undefined });
  }

  /** Writes keys, and returns whether each was stored. */
  setMany(entries: { key: string; value: unknown; ttl?: number }[]): Promise<Loose> {
    return Promise.all(entries.map(({ key, value, ttl }) => this.set(key, value, ttl)));
  }

  /** Returns whether the key is there. */
  async has(key: string): Promise<boolean> {
    return (await this.hasMany([key]))[0]!;
  }

  /** Returns whether each key is there. */
  hasMany(keys: string[]): Promise<boolean[]> {
    return this.#cache.hasMany(keys.map((key) => this.#qualify(key)));
  }

  /** Deletes a key, and returns whether it existed. */
  async delete(key: string): Promise<boolean> {
    return (await this.#cache.deleteMany([this.#qualify(key)]))[0]!;
  }

  /** Deletes keys. Returns whether all of them existed or, to Keyv 6, one result for each key. */
  async deleteMany(keys: string[]): Promise<boolean> {
    const deleted = await this.#cache.deleteMany(keys.map((key) => this.#qualify(key)));
    return (this.#isForKeyv6 ? deleted : deleted.every(Boolean)) as boolean;
  }

  /** Removes the keys of Keyv's namespace, and no others. */
  async clear(): Promise<void> {
    await this.#cache.delete(startingWith(prefixOf(this.namespace)));
  }

  /** Yields the keys of a namespace, with their values as Keyv stored them. */
  async *iterator<Value>(namespace = this.namespace): AsyncGenerator<[string, Value], void> {
    const prefix = prefixOf(namespace);
    for (const [key, value] of await this.#cache.entries<Value>(startingWith(prefix)))
      yield [key.slice(prefix.length), value];
  }

  /** Keyv subscribes to errors here. None is ever emitted, since a failure rejects its own call. */
  on(): this {
    return this;
  }

  #qualify(key: string): string {
    return prefixOf(this.namespace) + key;
  }
}

/** Our own prefix, since Keyv's can be turned off and does not tell namespace `a` from `a:b`. */
function prefixOf(namespace = ''): string {
  return `keyv:${namespace.replace(/[%:]/g, encodeURIComponent)}:`;
}
