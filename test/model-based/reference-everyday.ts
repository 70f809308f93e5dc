import { all, ReferenceCache } from './reference-cache';
import { isReadable } from './reference-entries';

export class WrongType extends Error {}

const REMOVE = Symbol();

/** The everyday methods, in terms of the core's. */
export class EverydayReference extends ReferenceCache {
  getMany(keys: string[]) {
    return this.read(keys.map((key) => this.entries.get(key)));
  }

  hasMany(keys: string[]) {
    return keys.map((key) => this.has(key));
  }

  setMany(entries) {
    return all(entries, (options) => this.set(options));
  }

  deleteMany(keys: string[]) {
    return keys.map((key) => this.delete(key));
  }

  /** Its source is `{ produceAll(missingKeys) }`, and `sourceOf(key)` stays with each entry. */
  getOrSetMany({ keys, produceAll, sourceOf, ...options }) {
    const unique = [...new Set<string>(keys)];
    const values = new Map(unique.map((key) => [key, this.read([this.#fresh(key)])[0]]));
    const missing = unique.filter((key) => values.get(key) === undefined);
    const loaded = missing.length > 0 ? produceAll(missing) : [];
    missing.forEach((key, index) => {
      values.set(key, loaded[index]);
      this.land({ ...options, key, source: sourceOf(key), readThrough: true }, loaded[index]);
    });
    return keys.map((key) => values.get(key));
  }

  getTtl(key: string) {
    const entry = this.entries.get(key);
    if (!isReadable(entry)) return undefined;
    return entry.value === undefined ? entry.options.ttl : Math.max(entry.expiresAt - this.now, 0);
  }

  expire(key: string, ttl: number) {
    const entry = this.live(key);
    if (!entry) return false;
    entry.options.ttl = ttl;
    if (entry.value !== undefined) entry.expiresAt = this.now + ttl;
    return true;
  }

  persist(key: string) {
    return this.expire(key, Infinity);
  }

  touch(key: string) {
    if (this.entries.has(key)) this.use(this.entries.get(key));
    return this.expire(key, this.live(key)?.options.ttl);
  }

  incr(key: string, by: number, options) {
    const add = (value: unknown = 0) => {
      if (typeof value !== 'number' && value !== '7') throw new WrongType();
      return Number(value) + by;
    };
    return this.#modify(key, add, options).after;
  }

  decr(key: string, by: number, options) {
    return this.incr(key, -by, options);
  }

  pull(key: string) {
    return this.#modify(key, (value) => (value === undefined ? undefined : REMOVE)).before;
  }

  update(key: string, change, options) {
    const { before, after = before } = this.#modify(key, change, options);
    return after;
  }

  push(key: string, item) {
    const append = (list = []) => {
      if (!Array.isArray(list)) throw new WrongType();
      return [...list, item];
    };
    return this.#modify(key, append).after.length;
  }

  peek(key: string) {
    const entry = this.entries.get(key);
    return isReadable(entry) ? entry.value : undefined;
  }

  keys(selector = '*') {
    return this.matching(selector)
      .filter(isReadable)
      .map(({ key }) => key);
  }

  size(selector = '*') {
    return this.matching(selector).length;
  }

  #fresh(key: string) {
    return this.live(key)?.value === undefined ? undefined : this.live(key);
  }

  /** Changes nothing of an entry but its value. One that is past its deadline counts as absent. */
  #modify(key: string, change, options = {}) {
    if (this.entries.has(key)) this.use(this.entries.get(key));
    const found = this.live(key);
    const before = found?.value === undefined ? found && this.get(key) : found.value;
    const after = change(before);
    const entry = this.live(key);
    // Through a cycle or a limit, its own load may have cost it an input.
    const hasInputs = entry && entry.options.dependencies.length + entry.recorded.length > 0;
    const hasRemoved = this.events.some(({ type }) => type !== 'set');
    this.isOutcomeOpen ||= entry !== found || (hasInputs && hasRemoved);
    if (after === REMOVE) {
      this.delete(key);
    } else if (after !== undefined) {
      const deadline = entry?.value === undefined ? undefined : entry.expiresAt;
      this.store(entry?.options ?? { key, ...options }, after, entry?.recorded, 'set', deadline);
    }
    return { before, after };
  }
}
