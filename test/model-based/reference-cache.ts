import { isReadable, normalizeTag, ReferenceEntries } from './reference-entries';
import { Refusal } from './reference-limits';

export class SourceFailure extends Error {}

type Reason = 'set' | 'getOrSet' | 'read' | 'refresh' | 'revalidate';

/**
 * The cache's documented rules at their plainest, one call at a time.
 * A source is `{ reads, produce(inputs, staleValue) }`.
 */
export class ReferenceCache extends ReferenceEntries {
  set({ value, eager, ...options }) {
    const loadsNow = value === undefined && (eager || options.autoRefetch);
    if (loadsNow) return this.#load(options, 'set').stored;
    return this.store(options, value);
  }

  get(selector: string) {
    const values = this.read(this.matching(selector)).filter((value) => value !== undefined);
    return selector.includes('*') && values.length > 0 ? values : values[0];
  }

  getOrSet(options) {
    const entry = this.entries.get(options.key);
    const old = entry && this.use(entry);
    if (old !== undefined && !entry.isStale) return old;

    const isWithin = (window: string) =>
      old !== undefined &&
      this.now < entry.expiresAt + (options[window] ?? entry.options[window] ?? 0);
    const own = entry?.options.source && !entry.options.readThrough && entry.options;
    const loading = own || { ...options, readThrough: true };
    const revalidates = isWithin('staleWhileRevalidate');
    try {
      if (!revalidates) return this.#load(loading, own ? 'read' : 'getOrSet').value;
      this.#refresh(entry, loading, own ? 'refresh' : 'revalidate');
    } catch (error) {
      const isKept = this.entries.get(options.key)?.value !== undefined;
      if (!revalidates && !(isKept && isWithin('staleIfError'))) throw error;
      this.report(options.key);
    }
    return old;
  }

  has(selector: string) {
    return this.matching(selector).some(({ isStale }) => !isStale);
  }

  delete(selector: string) {
    const found = this.matching(selector);
    for (const entry of found) if (this.entries.has(entry.key)) this.removeAll([entry], 'delete');
    return found.length > 0;
  }

  refetch(selector: string) {
    const found = this.matching(selector).filter(
      (entry) => isReadable(entry) && entry.options.source,
    );
    return all(found, (entry) => this.#refresh(entry)).includes(true);
  }

  invalidateByTag(text: string) {
    const tag = normalizeTag(text);
    const found = this.matching('*').filter(({ options }) => options.tags.includes(tag));
    this.removeAll(found, 'tag_invalidation', { tag });
    return found.length > 0;
  }

  invalidateByDependency(key: string) {
    const found = this.dependents(key).filter((entry) => entry.key !== key);
    for (const entry of found)
      this.remove(entry, 'dependency_invalidation', { dependencyKey: key });
    return found.length > 0;
  }

  isDependencyOf(key: string, dependencyKey: string) {
    return this.dependents(dependencyKey).some((entry) => entry.key === key);
  }

  flush(selector?: string) {
    // To listeners outside a namespace, its flush is so many deletes.
    this.removeAll(this.matching(selector ?? '*'), selector && 'delete');
    // The namespace has a listener of its own, and hears of the whole cache's flush too.
    this.events.push({ type: 'flush' }, ...(selector ? [] : [{ type: 'flush' }]));
  }

  configure(settings) {
    const { limits } = this;
    if (settings.evictionPolicy !== limits.settings.evictionPolicy) {
      for (const entry of this.entries.values()) Object.assign(entry, { uses: 0, usedAt: 0 });
    }
    Object.assign(limits.settings, settings);
    while (!limits.fits()) this.removeAll([limits.victim()], 'evict');
  }

  /** Passes time with every timer on time. */
  tick(milliseconds: number) {
    const end = this.now + milliseconds;
    while (this.now < end) {
      this.jump(Math.min(end, this.nextDueAt) - this.now);
      this.settle();
    }
  }

  /** Passes time in one step, so that all that is due expires together. */
  jump(milliseconds: number) {
    this.now += milliseconds;
    for (const entry of this.expireDue()) {
      this.emit('expire', entry);
      this.#refresh(entry);
    }
  }

  /** Does the background work that a call leaves behind. */
  settle() {
    for (const entry of this.matching('*')) {
      if (entry.options.autoRefetch && entry.value === undefined) this.#refresh(entry);
    }
  }

  protected live(key: string) {
    return this.has(key) ? this.entries.get(key) : undefined;
  }

  /** Uses the entries, then loads those that need it. */
  protected read(entries) {
    const found = entries.map((entry) => ({ entry, value: entry && this.use(entry) }));
    return all(found, ({ entry, value }) => {
      if (!isReadable(entry)) return undefined;
      return value === undefined ? this.#load(entry.options, 'read').value : value;
    });
  }

  /** Stores a source's result. A reader gets it even if the cache has no room. */
  protected land(options, value, reason = 'getOrSet') {
    const entry = this.entries.get(options.key);
    if (value === undefined && entry?.isStale && entry.value !== undefined) {
      if (entry.options.source && !entry.options.readThrough) entry.value = undefined;
      else this.remove(entry);
    }
    try {
      return value !== undefined && this.store(options, value, options.source.reads, reason);
    } catch (error) {
      if (!(error instanceof Refusal && ['read', 'getOrSet'].includes(reason))) throw error;
      this.report(options.key);
      return false;
    }
  }

  #refresh(entry, options = entry.options, reason: Reason = 'refresh') {
    try {
      return this.#load(options, reason).stored;
    } catch (error) {
      this.emit('refetch_failure', entry);
      throw error;
    }
  }

  #load(options, reason: Reason) {
    const { key, source } = options;
    const staleValue = this.entries.get(key)?.value;
    let value;
    this.loads.push(key);
    try {
      value = source.produce(
        source.reads.map((input) => this.#readInput(input)),
        staleValue,
      );
    } finally {
      this.loads.pop();
      const inputs = [...source.reads, ...(options.dependencies ?? [])];
      this.isOutcomeOpen ||= this.events.some(
        (one) => one.type === 'evict' && inputs.includes(one.key),
      );
    }
    return { value, stored: this.land(options, value, reason) };
  }

  #readInput(key: string) {
    const entry = this.entries.get(key);
    if ((isReadable(entry) && entry.value !== undefined) || !this.loads.includes(key))
      return this.get(key);
    if (entry) this.use(entry);
    throw new SourceFailure('a source waits on itself');
  }
}

/** Like `map`, but a failure stops none of the others, as with calls that run side by side. */
export function all(items, run) {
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
