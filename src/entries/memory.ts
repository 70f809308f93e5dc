import { invalidData, RunCacheError } from '../errors';
import type { EvictionPolicy } from '../eviction/policies';
import type { Pattern } from '../patterns/pattern';
import { NO_SLOT, type Slot } from '../structures/columns';
import { anyTrue, type Awaitable } from '../util/awaitable';
import type { Loose } from '../util/loose';
import { Details, type Entry, type Spec } from './entry';
import { Mutations } from './mutations';
import { FILL, type PendingLoad, type PendingWrite } from './pending-write';
import { estimateSize } from './size';
import type { Kept, KeyQuery, Tier } from './tier';

/** What `hit` returns if the key has no entry at all. */
export const ABSENT: Slot = -2;

export interface Limits {
  evictionPolicy: EvictionPolicy;
  maxEntries: number;
  maxBytes: number;
  sizeOf?: (value: Loose, key: string) => number;
}

/** The in-process tier. It is synchronous: a call's changes and events are done when it returns. */
export class Memory extends Mutations implements Tier {
  /** `undefined` unless `maxBytes` or `sizeOf` is set. */
  #sizeOf: Limits['sizeOf'];

  setSizeOf({ maxBytes, sizeOf }: Limits): void {
    sizeOf ??= maxBytes < Infinity ? estimateSize : undefined;
    if (sizeOf !== this.#sizeOf) {
      // All are measured before any is changed, since `sizeOf` may throw.
      const { table } = this;
      const sizes = table
        .usedSlots()
        .map((slot) => [slot, measure(sizeOf, table.key(slot), table.value(slot))] as const);
      for (const [slot, bytes] of sizes) table.setBytes(slot, bytes);
      this.#sizeOf = sizeOf;
    }
  }

  setLimits({ evictionPolicy, maxEntries, maxBytes }: Limits): void {
    if (evictionPolicy !== this.policyName)
      this.entries.setPolicy((this.policyName = evictionPolicy));
    this.entryCapacity = evictionPolicy === 'NONE' ? Infinity : maxEntries;
    this.byteCapacity = evictionPolicy === 'NONE' ? Infinity : maxBytes;
    const { policy } = this.entries;
    while (policy && !this.hasRoomFor(0, 0)) {
      this.evict(policy.victim(), Date.now());
      this.cascade();
    }
    this.finish();
  }

  restartTtls(): void {
    for (const slot of this.table.usedSlots())
      this.amend(this.table.key(slot), { ttl: this.table.ttl(slot) });
  }

  expireOverdue(): void {
    this.entries.expireOverdue();
  }

  hasRoomFor(entries: number, bytes: number): boolean {
    return (
      this.table.size + entries <= this.entryCapacity &&
      this.table.bytes + bytes <= this.byteCapacity
    );
  }

  /** An entry's size in bytes; 0 unless `maxBytes` or `sizeOf` is set. */
  measure(key: string, value: unknown): number {
    return measure(this.#sizeOf, key, value);
  }

  /** The fast path: counts a hit and returns a fresh value's slot. `NO_SLOT` means "use `read`". */
  hit(key: string, mayBePattern: boolean): Slot {
    const { policy } = this.entries;
    const slot = this.table.slotOf(key);
    if (slot < 0) return ABSENT;
    if (this.table.needsCheck(slot) && !this.#hasGoodValue(slot)) return NO_SLOT;
    if (!this.table.takeHit(slot, key, mayBePattern)) return NO_SLOT;
    this.counts.hits++;
    policy?.use(slot);
    return slot;
  }

  read(key: string, isUse?: boolean): Entry | undefined {
    const found = this.findSlot(key);
    const { revision } = this;
    this.finish();
    const { policy } = this.entries;
    // A listener may just have changed the key.
    const slot = this.revision === revision ? found : this.table.slotOf(key);
    if (slot === NO_SLOT) return undefined;
    if (isUse) {
      this.table.countHit(slot);
      policy?.use(slot);
    }
    return this.table.entryAt(slot);
  }

  /** The entry, if it is surely fresh. It has no side effects. */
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

  size(scope?: Pattern): number {
    if (scope) return this.keys(scope).filter((key) => this.read(key)).length;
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
    for (const input of this.graph.withInputs(inputs)) if (input === dependency) return true;
    return false;
  }

  /** Registers a pending write, so that later writes, removals and invalidations can cancel it. */
  open<W extends PendingWrite>(write: W): W {
    const { key, dependencies } = write.spec!;
    if (dependencies) this.#settleInputs(dependencies);
    this.pending.open(write, this.read(key)?.details?.spec);
    this.graph.resume(key);
    for (const input of write.dependencies) this.graph.relyOn(input);
    return write;
  }

  record(write: PendingWrite, input: string, read?: () => unknown): unknown {
    this.read(input);
    this.pending.record(write, input);
    this.graph.relyOn(input);
    return read?.();
  }

  /** The key's load in flight that a reader may join. Expires its overdue dependencies first. */
  joinable(key: string): PendingLoad | undefined {
    const load = this.pending.joinable(key);
    if (!load || !this.expireInputs(load)) return load;
    this.finish();
    return load.isJoinable ? load : this.joinable(key);
  }

  write(spec: Spec, value: unknown, write?: PendingWrite): boolean {
    const bytes =
      this.#sizeOf || this.policyName === 'REJECT' ? this.#admit(spec.key, value, write) : 0;
    if (spec.dependencies) this.#settleInputs(spec.dependencies);
    const now = Date.now();
    const slot = this.findSlot(spec.key, now);
    const isStored = this.entryCapacity > 0 && (!write || write.isLive);
    if (isStored) this.store(slot, spec, value, bytes, now, write);
    else if (write?.state === 'outdated' && this.entryCapacity > 0)
      this.store(slot, spec, undefined, 0, now, write);
    this.finish();
    return isStored;
  }

  /**
   * Adds snapshot entries with their original timestamps. The caller ensures that they are absent
   * from memory, fit the limits and are consistent with what memory holds.
   */
  restore(restored: Entry[]): void {
    // Cascade before adding any, or restored entries could invalidate one another.
    for (const { key } of restored) this.changed(key, 'appeared');
    this.cascade();
    for (const entry of restored) {
      this.store(
        NO_SLOT,
        entry.details?.spec ?? entry,
        entry.value,
        entry.bytes,
        Date.now(),
        undefined,
        entry,
      );
    }
    this.finish();
  }

  attach(spec: Spec): boolean {
    const slot = this.findSlot(spec.key);
    if (slot === NO_SLOT || !this.table.isRestored(slot)) return false;
    const entry = this.table.entryAt(slot);
    const { ttl } = spec.fromValue?.ttl ? entry : spec;
    const expiresAt = Math.min(entry.expiresAt, entry.updatedAt + ttl);
    if (expiresAt <= Date.now()) return false;
    const metadata = spec.metadata ?? entry.details?.spec.metadata;
    this.store(slot, { ...spec, ttl, metadata }, entry.value, entry.bytes, Date.now(), undefined, {
      ...entry,
      expiresAt,
    });
    this.finish();
    return true;
  }

  amend(key: string, patch: Pick<Partial<Spec>, 'ttl' | 'metadata'>): void {
    const slot = this.table.slotOf(key);
    if (slot === NO_SLOT) return;
    if (!this.table.details(slot))
      this.entries.setDetails(slot, new Details({ key, ttl: this.table.ttl(slot) }));
    const details = this.table.details(slot)!;
    details.spec = { ...details.spec, ...patch };
    if (patch.ttl && this.table.value(slot) !== undefined) {
      this.entries.restart(slot, patch.ttl, patch.ttl);
      this.pending.retime(key, patch.ttl, this.table.expiresAt(slot));
    } else if (patch.ttl) this.table.setLifetime(slot, patch.ttl, this.table.expiresAt(slot));
    this.countChange();
  }

  delete(key: string, write?: PendingWrite): boolean {
    if (write?.isClosed) return false;
    this.tombstones?.add('key', key);
    const slot = this.findSlot(key);
    const rank = write?.rank ?? Infinity;
    if (slot === NO_SLOT) this.pending.supersede(key, rank, write);
    else this.remove(slot, 'delete', rank, undefined, write);
    this.finish();
    return slot !== NO_SLOT;
  }

  deleteMatching(pattern: Pattern, remove: (key: string) => Awaitable<boolean>): Promise<boolean> {
    this.tombstones?.addMatching(pattern);
    const arriving = this.pending.keys(pattern);
    return anyTrue([...new Set([...this.keys(pattern), ...arriving])].map(remove));
  }

  invalidateTag(tag: string, kept?: Kept): readonly string[] {
    this.tombstones?.add('tag', tag);
    this.pending.logInvalidation(tag);
    for (const write of this.pending.tagged(tag)) this.pending.cancelWrite(write, !kept);
    // Process expiries first. In the loop below they would run the queued cascades, which could
    // remove a tagged entry as a dependent rather than by its tag.
    for (const key of this.graph.tagged.get(tag)) this.findSlot(key);
    const keys = this.graph.tagged.get(tag);
    for (const key of keys) {
      const slot = this.table.slotOf(key);
      if (kept === 'stale') {
        this.pending.supersede(key, FILL);
        this.expireEarly(slot);
      } else if (kept && this.table.details(slot)!.spec.source) {
        this.dropValue(slot, 'tag_invalidation', { tag });
        this.changed(key, 'changed');
      } else {
        this.remove(slot, 'tag_invalidation', Infinity, { tag });
      }
    }
    this.finish();
    return keys;
  }

  invalidateDependents(key: string): boolean {
    this.tombstones?.add('input', key);
    this.expireInputs({ inputs: () => this.graph.dependentsOf(key) });
    const removed = this.follow({ key, kind: 'revoked' });
    this.finish();
    return removed;
  }

  flush(scope?: Pattern): void {
    this.tombstones?.addMatching(scope);
    for (const key of this.pending.keys(scope)) this.pending.supersede(key, Infinity);
    if (!scope) this.replaceEntries();
    else {
      for (const key of this.keys(scope)) {
        const slot = this.table.slotOf(key);
        // Listeners outside the namespace get `DELETE` for each entry instead of `FLUSH`.
        if (this.bus.hears('delete'))
          this.bus.emitFor('delete', this.table.entryAt(slot), {}, scope.prefix);
        this.remove(slot, 'flush', Infinity);
      }
    }
    this.countChange();
    this.bus.emit({ type: 'flush' }, scope?.prefix);
    this.finish();
  }

  #hasGoodValue(slot: Slot): boolean {
    const isLoaded = this.table.value(slot) !== undefined && !this.table.details(slot)?.stale;
    return isLoaded && this.graph.overdueInput() === NO_SLOT;
  }

  /** Expires overdue dependencies now, so that their late timers cannot invalidate this write. */
  #settleInputs(dependencies: readonly string[]): void {
    for (const input of dependencies) this.findSlot(input);
  }

  /** Returns a write's size in bytes. If it cannot fit, throws before anything is evicted. */
  #admit(key: string, value: unknown, write?: PendingWrite): number {
    if (write?.isClosed) return 0;
    // An outdated write's value is not stored, and has not been through the middleware.
    const bytes = write?.isLive === false ? 0 : this.measure(key, value);
    let problem = bytes > this.byteCapacity && 'is larger than `maxBytes`';
    if (this.policyName === 'REJECT') {
      const isFull = () => {
        const old = this.read(key);
        return !this.hasRoomFor(old ? 0 : 1, bytes - (old?.bytes ?? 0));
      };
      if (!problem) this.entries.expireOverdue(isFull);
      if (isFull()) problem ||= 'does not fit: the cache is full';
    }
    if (problem) throw new RunCacheError('LIMIT_EXCEEDED', `Entry '${key}' ${problem}`, { key });
    return bytes;
  }
}

function measure(sizeOf: Limits['sizeOf'], key: string, value: unknown): number {
  const bytes = sizeOf && value !== undefined ? sizeOf(value, key) : 0;
  if (Number.isFinite(bytes) && bytes >= 0) return Math.ceil(bytes);
  throw invalidData('sizeOf()', 'a number, 0 or more', bytes);
}
