import { matches } from './harness';
import { ReferenceLimits } from './reference-limits';

export const normalizeTag = (tag: string) => tag.trim().toLowerCase();

/** Whether plain reads see an entry. Past its deadline, only `keepExpired` lets them. */
export const isReadable = (entry) => !!entry && (!entry.isStale || !!entry.options.keepExpired);

/** When an entry next changes by itself: at its deadline, then at the end of its stale windows. */
function dueAt({ isStale, expiresAt, options }) {
  if (!isStale) return expiresAt;
  const { keepExpired, staleWhileRevalidate = 0, staleIfError = 0 } = options;
  return keepExpired ? Infinity : expiresAt + Math.max(staleWhileRevalidate, staleIfError);
}

/** How the reference's entries come and go: a scan for every question, no index and no timer. */
export class ReferenceEntries {
  entries = new Map();
  limits = new ReferenceLimits(this.entries);
  events = [];
  now = 0;
  /** Several keys went together, so any of them may be named as the root of a cascade. */
  isRootOpen = false;
  /** A cycle or a limit made a load lose its own inputs. It has to end, but how is not promised. */
  isOutcomeOpen = false;
  /** The loads under way: each but the last is reading the next one's key. */
  protected loads = [];
  #turn = 0;

  /** Stale entries too. */
  matching(selector: string) {
    return [...this.entries.values()].filter(({ key }) => matches(selector, key));
  }

  protected get nextDueAt() {
    return Math.min(...this.matching('*').map(dueAt));
  }

  /** Expires all that is due together, and returns the entries that must refresh themselves. */
  protected expireDue() {
    const isDue = (entry) => dueAt(entry) <= this.now;
    const due = this.matching('*').filter(isDue);
    const ending = due.filter(({ options }) => !options.autoRefetch);
    this.isRootOpen ||= ending.length > 1;
    // When an entry with a window ends along with its input, the order decides what is left of it.
    this.isOutcomeOpen ||= ending
      .flatMap(({ key }) => this.dependents(key))
      .some((one) => ending.includes(one) && dueAt({ ...one, isStale: true }) > one.expiresAt);
    for (const entry of ending) {
      if (!entry.isStale && entry.value !== undefined) this.emit('expire', entry);
      entry.isStale = true;
      if (isDue(entry)) this.entries.delete(entry.key);
    }
    for (const { key } of ending) this.cascade(key);
    return due.filter(({ options }) => options.autoRefetch);
  }

  protected use(entry) {
    entry.uses++;
    entry.usedAt = ++this.#turn;
    return entry.value;
  }

  protected store({ key, ...given }, value, recorded = [], reason = 'set', deadline?: number) {
    if (!this.limits.admit(key, value)) return false;
    const byOwnSource = reason === 'read' || reason === 'refresh';
    let entry = this.entries.get(key);
    const previous = entry?.value;
    const wasHidden = !isReadable(entry);
    const victims = [];
    const evict = () => victims.push(this.remove(this.limits.victim(entry), 'evict'));
    if (!entry) {
      if (!this.limits.fits(1)) evict();
      this.entries.set(key, (entry = { key, createdAt: this.now, uses: 0, usedAt: ++this.#turn }));
    } else if (!byOwnSource) {
      this.use(entry);
    }

    const { ttl = Infinity, tags = entry.options?.tags ?? [] } = given;
    const { dependencies = entry.options?.dependencies ?? [] } = given;
    Object.assign(entry, {
      options: { ...given, key, ttl, dependencies, tags: [...new Set(tags.map(normalizeTag))] },
      value,
      recorded,
      isStale: false,
      updatedAt: this.now,
      expiresAt: value === undefined ? Infinity : (deadline ?? this.now + ttl),
    });
    this.emit('set', entry, { replaced: previous !== undefined });
    if (reason === 'refresh' || reason === 'revalidate') this.emit('refetch', entry);
    while (!this.limits.fits()) evict();

    this.isRootOpen ||= victims.length > 0 && previous !== undefined;
    for (const victim of victims) this.cascade(victim.key);
    // A first value is news only to those who read the key as missing.
    const readIt = (other) => other.value !== undefined && other.recorded.includes(key);
    if (previous === undefined) this.cascade(key, readIt);
    else if (!(byOwnSource && !wasHidden && previous === value)) this.cascade(key);
    return true;
  }

  /** Without a `type`, the entries go with no event. */
  protected removeAll(entries, type?: string, cause?) {
    this.isRootOpen ||= entries.length > 1;
    for (const entry of entries) this.remove(entry, type, cause);
    for (const { key } of entries) this.cascade(key);
  }

  protected remove(entry, type?: string, cause?) {
    if (type) this.emit(type, entry, cause);
    this.entries.delete(entry.key);
    return entry;
  }

  protected cascade(dependencyKey: string, isAffected?) {
    for (const entry of this.dependents(dependencyKey, isAffected)) {
      this.isOutcomeOpen ||= this.loads.length > 0;
      const { source, readThrough } = entry.options;
      if (entry.key === dependencyKey || (source && entry.value === undefined)) continue;
      this.emit('dependency_invalidation', entry, { dependencyKey });
      if (!source) this.entries.delete(entry.key);
      entry.value = undefined;
      // Losing its value does not bring an expired entry back.
      if (!readThrough && !entry.isStale) entry.expiresAt = Infinity;
    }
  }

  /** All that depends on a key, directly or not. `isAffected` narrows the direct ones. */
  protected dependents(root: string, isAffected: (entry) => boolean = () => true) {
    const readers = (key) =>
      this.matching('*').filter(({ options, recorded }) =>
        [...options.dependencies, ...recorded].includes(key),
      );
    const reached = new Set(readers(root).filter(isAffected));
    for (const { key } of reached)
      if (key !== root) readers(key).forEach((one) => reached.add(one));
    return [...reached];
  }

  protected emit(type: string, { key, value, options, createdAt, updatedAt }, cause?) {
    const { ttl, metadata } = options;
    this.events.push({ type, key, value, ttl, createdAt, updatedAt, metadata, ...cause });
  }

  /** A failure that no caller is told of. */
  protected report(key: string) {
    this.events.push({ type: 'error', key });
  }
}
