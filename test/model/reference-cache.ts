import { matches } from './harness';

export class SourceFailure extends Error {}

/**
 * The cache's documented rules at their plainest: one call at a time, a scan for every question,
 * no index and no timer. A source is `{ reads, produce(inputs, staleValue) }`.
 */
export class ReferenceCache {
  entries = new Map();
  events = [];
  now = 0;
  /** Several keys went together, so any of them may be named as the root of a cascade. */
  isRootOpen = false;
  /** A cycle made a load invalidate its own inputs. It has to end, but how is not promised. */
  isOutcomeOpen = false;
  #limits = { maxEntries: Infinity, evictionPolicy: 'NONE' };
  #turn = 0;
  /** The loads under way: each but the last is reading the next one's key. */
  #loads = [];

  set({ value, eager, ...options }) {
    const loadsNow = value === undefined && (eager || options.autoRefetch);
    if (loadsNow) return this.#load(options, 'set').stored;
    return this.#store(options, value);
  }

  get(selector: string) {
    const found = this.matching(selector).map((entry) => ({ entry, value: this.#use(entry) }));
    const values = all(found, ({ entry, value }) =>
      value === undefined ? this.#load(entry.options, 'read').value : value,
    ).filter((value) => value !== undefined);
    return selector.includes('*') && values.length > 0 ? values : values[0];
  }

  getOrSet(options) {
    const entry = this.entries.get(options.key);
    if (entry && this.#use(entry) !== undefined) return entry.value;
    if (entry && !entry.options.readThrough) return this.#load(entry.options, 'read').value;
    return this.#load({ ...options, readThrough: true }, 'getOrSet').value;
  }

  has(selector: string) {
    return this.matching(selector).length > 0;
  }

  delete(selector: string) {
    const found = this.matching(selector);
    for (const entry of found) if (this.entries.has(entry.key)) this.#removeAll([entry], 'delete');
    return found.length > 0;
  }

  refetch(selector: string) {
    const found = this.matching(selector).filter(({ options }) => options.source);
    return all(found, (entry) => this.#refresh(entry)).includes(true);
  }

  invalidateByTag(text: string) {
    const tag = normalizeTag(text);
    const found = this.matching('*').filter(({ options }) => options.tags.includes(tag));
    this.#removeAll(found, 'tag_invalidation', { tag });
    return found.length > 0;
  }

  invalidateByDependency(key: string) {
    const found = this.#dependents(key).filter((entry) => entry.key !== key);
    for (const entry of found)
      this.#remove(entry, 'dependency_invalidation', { dependencyKey: key });
    return found.length > 0;
  }

  isDependencyOf(key: string, dependencyKey: string) {
    return this.#dependents(dependencyKey).some((entry) => entry.key === key);
  }

  flush() {
    this.entries.clear();
    this.events.push({ type: 'flush' });
  }

  configure(limits) {
    if (limits.evictionPolicy !== this.#limits.evictionPolicy) {
      for (const entry of this.entries.values()) Object.assign(entry, { uses: 0, usedAt: 0 });
    }
    this.#limits = limits;
    while (this.entries.size > this.#capacity) this.#removeAll([this.#victim()], 'evict');
  }

  /** Passes time with every timer on time. */
  tick(milliseconds: number) {
    const end = this.now + milliseconds;
    while (this.now < end) {
      this.jump(Math.min(end, ...this.matching('*').map(({ expiresAt }) => expiresAt)) - this.now);
      this.settle();
    }
  }

  /** Passes time in one step, so that all that is due expires together. */
  jump(milliseconds: number) {
    this.now += milliseconds;
    const due = this.matching('*').filter(({ expiresAt }) => expiresAt <= this.now);
    this.#removeAll(
      due.filter(({ options }) => !options.autoRefetch),
      'expire',
    );
    for (const entry of due.filter(({ options }) => options.autoRefetch)) {
      this.#emit('expire', entry);
      this.#refresh(entry);
    }
  }

  /** Does the background work that a call leaves behind. */
  settle() {
    for (const entry of this.matching('*')) {
      if (entry.options.autoRefetch && entry.value === undefined) this.#refresh(entry);
    }
  }

  matching(selector: string) {
    return [...this.entries.values()].filter(({ key }) => matches(selector, key));
  }

  get #capacity() {
    return this.#limits.evictionPolicy === 'NONE' ? Infinity : this.#limits.maxEntries;
  }

  /** The sort is stable, so ties go to the oldest. */
  #victim() {
    const rank = { LRU: 'usedAt', LFU: 'uses' }[this.#limits.evictionPolicy];
    return this.matching('*').sort((a, b) => a[rank] - b[rank])[0];
  }

  #use(entry) {
    entry.uses++;
    entry.usedAt = ++this.#turn;
    return entry.value;
  }

  #refresh(entry) {
    try {
      return this.#load(entry.options, 'refresh').stored;
    } catch (error) {
      this.#emit('refetch_failure', entry);
      throw error;
    }
  }

  #load(options, reason: 'set' | 'getOrSet' | 'read' | 'refresh') {
    const { key, source } = options;
    const staleValue = this.entries.get(key)?.value;
    let value;
    this.#loads.push(key);
    try {
      value = source.produce(
        source.reads.map((input) => this.#readInput(input)),
        staleValue,
      );
    } finally {
      this.#loads.pop();
    }
    const stored = value !== undefined && this.#store(options, value, source.reads, reason);
    return { value, stored };
  }

  #readInput(key: string) {
    const entry = this.entries.get(key);
    if (entry?.value !== undefined || !this.#loads.includes(key)) return this.get(key);
    if (entry) this.#use(entry);
    throw new SourceFailure('a source waits on itself');
  }

  #store({ key, ...given }, value, recorded = [], reason = 'set') {
    if (this.#capacity === 0) return false;
    const byOwnSource = reason === 'read' || reason === 'refresh';
    let entry = this.entries.get(key);
    const previous = entry?.value;
    const victim = !entry && this.entries.size >= this.#capacity && this.#victim();
    if (victim) this.#remove(victim, 'evict');
    if (!entry) {
      this.entries.set(key, (entry = { key, createdAt: this.now, uses: 0, usedAt: ++this.#turn }));
    } else if (!byOwnSource) {
      this.#use(entry);
    }

    const { ttl = Infinity, tags = entry.options?.tags ?? [] } = given;
    const { dependencies = entry.options?.dependencies ?? [] } = given;
    Object.assign(entry, {
      options: { ...given, key, ttl, dependencies, tags: [...new Set(tags.map(normalizeTag))] },
      value,
      recorded,
      updatedAt: this.now,
      expiresAt: value === undefined ? Infinity : this.now + ttl,
    });
    this.#emit('set', entry);
    if (reason === 'refresh') this.#emit('refetch', entry);

    if (victim) this.#cascade(victim.key);
    // A first value is news only to those who read the key as missing.
    const readIt = (other) => other.value !== undefined && other.recorded.includes(key);
    if (previous === undefined) this.#cascade(key, readIt);
    else if (!(byOwnSource && previous === value)) this.#cascade(key);
    return true;
  }

  #removeAll(entries, type: string, cause?) {
    this.isRootOpen ||= entries.length > 1;
    for (const entry of entries) this.#remove(entry, type, cause);
    for (const { key } of entries) this.#cascade(key);
  }

  #remove(entry, type: string, cause?) {
    if (type !== 'expire' || entry.value !== undefined) this.#emit(type, entry, cause);
    this.entries.delete(entry.key);
  }

  #cascade(dependencyKey: string, isAffected?) {
    for (const entry of this.#dependents(dependencyKey, isAffected)) {
      this.isOutcomeOpen ||= this.#loads.length > 0;
      const { source, readThrough } = entry.options;
      if (entry.key === dependencyKey || (source && entry.value === undefined)) continue;
      this.#emit('dependency_invalidation', entry, { dependencyKey });
      if (!source) this.entries.delete(entry.key);
      entry.value = undefined;
      if (!readThrough) entry.expiresAt = Infinity;
    }
  }

  /** All that depends on a key, directly or not. `isAffected` narrows the direct ones. */
  #dependents(root: string, isAffected: (entry) => boolean = () => true) {
    const readers = (key) =>
      this.matching('*').filter(({ options, recorded }) =>
        [...options.dependencies, ...recorded].includes(key),
      );
    const reached = new Set(readers(root).filter(isAffected));
    for (const { key } of reached)
      if (key !== root) readers(key).forEach((one) => reached.add(one));
    return [...reached];
  }

  #emit(type: string, { key, value, options, createdAt, updatedAt }, cause?) {
    const { ttl, metadata } = options;
    this.events.push({ type, key, value, ttl, createdAt, updatedAt, metadata, ...cause });
  }
}

function normalizeTag(tag: string) {
  return tag.trim().toLowerCase();
}

/** Like `map`, but a failure stops none of the others, as with calls that run side by side. */
function all(items, run) {
  const failures = [];
  const results = items.map((item) => {
    try {
      return run(item);
    } catch (error) {
      return void failures.push(error);
    }
  });
  if (failures.length > 0) throw failures[0];
  return results;
}
