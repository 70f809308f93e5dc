import { RunCacheError } from '../errors';
import type { EventBus } from '../events/event-bus';
import type { Counts } from '../events/stats';
import type { Pattern } from '../patterns/pattern';
import { NO_SLOT, type Slot } from '../structures/columns';
import { anyTrue, type Awaitable } from '../util/promises';
import type { Entries, Limits } from './entries';
import { attachedTo, Details, isHit, specOf, type Entry, type Spec } from './entry';
import { Mutations } from './mutations';
import { FILL, OWN_LOAD, type PendingLoad, type PendingWrite } from './pending-write';
import type { PendingWrites } from './pending-writes';
import type { EntryTable } from './table';
import type {
  Access,
  InFlight,
  Kept,
  KeyQuery,
  MemoryHooks,
  NearEntries,
  SourceTable,
  Tier,
} from './tier';

/** What `hit` returns if the key has no entry at all. */
export const ABSENT: Slot = -2;

/** The in-process tier. It is synchronous: a call's changes and events are done when it returns. */
export class Memory implements Tier, InFlight, NearEntries, SourceTable {
  readonly inFlight: InFlight = this;
  readonly entries: Entries;
  readonly #mutations: Mutations;

  constructor(
    readonly pending: PendingWrites,
    private readonly bus: EventBus,
    private readonly counts: Counts,
    private readonly hooks: Readonly<MemoryHooks>,
  ) {
    this.#mutations = new Mutations(pending, bus, counts, hooks);
    this.entries = this.#mutations.entries;
  }

  /** A flush replaces it, so do not hold it across anything that may call a listener. */
  get table(): EntryTable {
    return this.entries.table;
  }

  /** Goes up with every change. */
  get revision(): number {
    return this.#mutations.revision;
  }

  countChange(): void {
    this.#mutations.countChange();
  }

  setSizeOf(limits: Limits): void {
    this.entries.setSizeOf(limits);
  }

  setLimits(limits: Limits): void {
    this.entries.setLimits(limits);
    while (!this.entries.hasRoomFor(0, 0)) {
      this.#mutations.evict(this.entries.victim());
      this.#mutations.cascade();
    }
    this.#mutations.finish();
  }

  restartTtls(): void {
    for (const slot of this.table.usedSlots())
      this.amend(this.table.key(slot), { ttl: this.table.ttl(slot) });
  }

  expireOverdue(): void {
    this.entries.expireOverdue();
  }

  wakeIn(key: string, delay: number): void {
    this.entries.wakeIn(this.table.slotOf(key), delay);
  }

  hit(key: string, mayBePattern: boolean): Slot {
    const { table, policy } = this.entries;
    const slot = table.slotOf(key);
    if (slot < 0) return ABSENT;
    if (table.needsCheck(slot) && !this.#hasGoodValue(slot)) return NO_SLOT;
    if (!table.takeHit(slot, key, mayBePattern)) return NO_SLOT;
    this.counts.hits++;
    policy?.use(slot);
    return slot;
  }

  read(key: string, access?: Access): Entry | undefined {
    const found = this.#mutations.findSlot(key);
    const { revision } = this.#mutations;
    this.#mutations.finish();
    const { policy } = this.entries;
    // A listener may just have changed the key.
    const slot = this.#mutations.revision === revision ? found : this.table.slotOf(key);
    if (slot === NO_SLOT) return undefined;
    if (access === 'use') {
      this.table.countHit(slot);
      policy?.use(slot);
    }
    return this.table.entryAt(slot);
  }

  fresh(key: string): Entry | undefined {
    const slot = this.table.slotOf(key);
    const isFresh = slot !== NO_SLOT && !this.table.isDue(slot) && !this.table.details(slot)?.stale;
    if (!isFresh || (this.table.needsCheck(slot) && !this.#hasGoodValue(slot))) return undefined;
    return this.table.entryAt(slot);
  }

  /** Whether a key has an entry or a pending write. */
  holds(key: string): boolean {
    return !!this.read(key) || this.pending.has(key);
  }

  size(range?: Pattern): number {
    if (range) return this.keys(range).filter((key) => this.read(key)).length;
    this.entries.expireOverdue();
    return this.table.size;
  }

  keys(pattern: Pattern, query?: KeyQuery): string[] {
    return query?.value === undefined
      ? this.table.keysMatching(pattern)
      : this.table.keysHolding(query.value).filter((key) => pattern.test(key));
  }

  dependsOn(key: string, dependency: string): boolean {
    const inputs = this.read(key)?.details?.inputs() ?? [];
    for (const input of this.entries.graph.withInputs(inputs))
      if (input === dependency) return true;
    return false;
  }

  open<W extends PendingWrite>(write: W): W {
    const { key, spec } = write;
    if (spec?.dependencies) this.#settle(spec.dependencies);
    const overwritten = this.read(key)?.details?.spec;
    this.pending.open(write, overwritten);
    if (overwritten) this.entries.graph.unmarkExpired(overwritten);
    this.entries.graph.resume(key);
    for (const input of write.dependencies) this.entries.graph.relyOn(input);
    return write;
  }

  record(write: PendingWrite, input: string): void {
    this.read(input);
    this.pending.record(write, input);
    this.entries.graph.relyOn(input);
  }

  /** Expires the load's overdue dependencies first. */
  joinable(key: string): PendingLoad | undefined {
    const load = this.pending.joinable(key);
    if (!load || !this.#mutations.expireInputs(load)) return load;
    this.#mutations.finish();
    return load.isJoinable ? load : this.joinable(key);
  }

  write(spec: Spec, value: unknown, write?: PendingWrite): boolean {
    const { sizeOf, policyName } = this.entries;
    const bytes = sizeOf || policyName === 'REJECT' ? this.#admit(spec.key, value, write) : 0;
    if (spec.dependencies) this.#settle(spec.dependencies);
    const now = Date.now();
    const slot = this.#mutations.findSlot(spec.key, now);
    const isOn = this.entries.maxEntries > 0;
    const isStored = isOn && (!write || write.isLive);
    if (isStored) this.#mutations.store(slot, spec, value, bytes, now, write);
    else if (isOn && write?.state === 'outdated')
      this.#mutations.store(slot, spec, undefined, 0, now, write);
    this.#mutations.finish();
    return isStored;
  }

  /**
   * Adds snapshot entries with their original timestamps. The caller ensures that they are absent
   * from memory, fit the limits and are consistent with what memory holds.
   */
  restore(restored: Entry[]): void {
    // Cascade before adding any, or restored entries could invalidate one another.
    for (const { key } of restored) this.#mutations.changed(key, 'appeared');
    this.#mutations.cascade();
    for (const entry of restored) this.#mutations.restore(NO_SLOT, specOf(entry), entry);
    this.#mutations.finish();
  }

  attachSource(spec: Spec): boolean {
    const slot = this.#mutations.findSlot(spec.key);
    if (slot === NO_SLOT || !this.table.isRestored(slot)) return false;
    const entry = this.table.entryAt(slot);
    const { ttl } = spec.fromValue?.ttl ? entry : spec;
    const expiresAt = Math.min(entry.expiresAt, entry.updatedAt + ttl);
    if (expiresAt <= Date.now()) return false;
    const metadata = spec.metadata ?? entry.details?.spec.metadata;
    this.#mutations.restore(slot, { ...spec, ttl, metadata }, { ...entry, expiresAt });
    this.#mutations.finish();
    return true;
  }

  amend(key: string, patch: Pick<Partial<Spec>, 'ttl' | 'metadata'>): void {
    const slot = this.table.slotOf(key);
    if (slot === NO_SLOT) return;
    if (!this.table.details(slot))
      this.entries.setDetails(slot, new Details({ key, ttl: this.table.ttl(slot) }));
    const details = this.table.requireDetails(slot);
    details.spec = { ...details.spec, ...patch };
    if (patch.ttl && this.table.value(slot) !== undefined) {
      this.entries.restart(slot, patch.ttl, patch.ttl);
      this.pending.retime(key, patch.ttl, this.table.expiresAt(slot));
    } else if (patch.ttl) this.table.setLifetime(slot, patch.ttl, this.table.expiresAt(slot));
    this.countChange();
  }

  delete(key: string, write?: PendingWrite): boolean {
    if (write?.isClosed) return false;
    this.hooks.outdated?.('key', key);
    const slot = this.#mutations.findSlot(key);
    const rank = write?.rank ?? Infinity;
    if (slot === NO_SLOT) this.pending.supersede(key, rank, write);
    else this.#mutations.remove(slot, 'delete', rank, undefined, write);
    this.#mutations.finish();
    return slot !== NO_SLOT;
  }

  dropExpired(load: PendingWrite): void {
    this.dropExpiredValue(load.key, load);
  }

  dropExpiredValue(key: string, load?: PendingWrite): void {
    const entry = this.read(key);
    if (isHit(entry) || load?.isLive === false) return;
    // Even with no value here, since a snapshot that is still loading may hold one.
    this.hooks.outdated?.('key', key);
    if (entry?.value === undefined) return;
    const slot = this.table.slotOf(key);
    // `EXPIRE` has fired, and the dependents went then. A source from `set` outlives its value.
    if (attachedTo(entry)) {
      this.table.setValue(slot, undefined, entry.updatedAt, 0);
      this.countChange();
    } else this.#mutations.remove(slot, 'expire', OWN_LOAD, undefined, load);
    this.#mutations.finish();
  }

  deleteMatching(pattern: Pattern, remove: (key: string) => Awaitable<boolean>): Promise<boolean> {
    this.hooks.cleared?.(pattern);
    const arriving = this.pending.keys(pattern);
    return anyTrue([...new Set([...this.keys(pattern), ...arriving])].map(remove));
  }

  invalidateTag(tag: string, kept?: Kept): readonly string[] {
    this.hooks.outdated?.('tag', tag);
    this.pending.invalidateTag(tag, kept);
    const keys = kept === 'stale' ? this.#expireTagged(tag) : this.#removeTagged(tag, kept);
    this.#mutations.finish();
    return keys;
  }

  invalidateDependents(key: string): boolean {
    this.hooks.outdated?.('input', key);
    this.#mutations.expireInputs({ inputs: () => this.entries.graph.dependentsOf(key) });
    const removed = this.#mutations.follow({ key, kind: 'revoked' });
    this.#mutations.finish();
    return removed;
  }

  flush(range?: Pattern): void {
    this.hooks.cleared?.(range);
    for (const key of this.pending.keys(range)) this.pending.supersede(key, Infinity);
    if (!range) this.entries.clear();
    else {
      for (const key of this.keys(range)) {
        const slot = this.table.slotOf(key);
        // Listeners outside the namespace get `DELETE` for each entry instead of `FLUSH`.
        if (this.bus.hears('delete'))
          this.bus.emitFor('delete', this.table.entryAt(slot), {}, range.prefix);
        this.#mutations.remove(slot, 'flush', Infinity);
      }
    }
    this.countChange();
    this.bus.emit({ type: 'flush' }, range?.prefix);
    this.#mutations.finish();
  }

  #removeTagged(tag: string, kept?: 'sources'): readonly string[] {
    const { table, graph } = this.entries;
    this.#settle(graph.keysTagged(tag));
    const keys = graph.keysTagged(tag);
    for (const key of keys) {
      const slot = table.slotOf(key);
      if (kept && table.requireDetails(slot).spec.source) {
        this.#mutations.dropValue(slot, 'tag_invalidation', { tag });
        this.#mutations.changed(key, 'changed');
      } else {
        this.#mutations.remove(slot, 'tag_invalidation', Infinity, { tag });
      }
    }
    return keys;
  }

  /** Returns the keys that it visited, or else one that an earlier call expired. */
  #expireTagged(tag: string): readonly string[] {
    const { table, graph } = this.entries;
    this.#settle(graph.tagged.get(tag));
    const keys = graph.tagged.get(tag);
    for (const key of keys) {
      this.pending.supersede(key, FILL);
      graph.markExpired(tag, key);
      this.#mutations.expireEarly(table.slotOf(key));
    }
    if (keys.length > 0) return keys;
    // The last of those may have outlived its stale windows, if the timer is late.
    for (let key; (key = graph.expired.first(tag)) !== undefined;)
      if (this.#mutations.findSlot(key) !== NO_SLOT) return [key];
    return keys;
  }

  #hasGoodValue(slot: Slot): boolean {
    const isLoaded = this.table.value(slot) !== undefined && !this.table.details(slot)?.stale;
    return isLoaded && this.entries.graph.overdueInput() === NO_SLOT;
  }

  /**
   * Expires the overdue among these keys before a change. Later, their cascades could undo a write,
   * or remove a tagged entry as a dependent rather than by its tag.
   */
  #settle(keys: readonly string[]): void {
    for (const key of keys) this.#mutations.findSlot(key);
  }

  /** Returns a write's size in bytes. If it cannot fit, throws before anything is evicted. */
  #admit(key: string, value: unknown, write?: PendingWrite): number {
    if (write?.isClosed) return 0;
    // An outdated write's value is not stored, and has not been through the middleware.
    const bytes = write?.isLive === false ? 0 : this.entries.measure(key, value);
    let problem = bytes > this.entries.maxBytes && 'is larger than `maxBytes`';
    if (this.entries.policyName === 'REJECT') {
      const isFull = () => {
        const old = this.read(key);
        return !this.entries.hasRoomFor(old ? 0 : 1, bytes - (old?.bytes ?? 0));
      };
      if (!problem) this.entries.expireOverdue(isFull);
      if (isFull()) problem ||= 'does not fit: the cache is full';
    }
    if (problem) throw new RunCacheError('LIMIT_EXCEEDED', `Entry '${key}' ${problem}`, { key });
    return bytes;
  }
}
