import { anyTrue, type Awaitable } from '../awaitable';
import { invalidData, RunCacheError } from '../errors';
import type { EvictionPolicy } from '../eviction/policies';
import type { Pattern } from '../patterns/pattern';
import { NO_SLOT, type Slot } from '../structures/columns';
import { Details, type Entry, type Spec } from './entry';
import type { Loose } from '../loose';
import { Mutations } from './mutations';
import { FILL, type PendingLoad, type PendingWrite } from './pending-write';
import { estimateSize } from './size';
import type { Kept, KeyQuery, Tier } from './tier';

/** What `hit` answers if the key has no entry at all. */
export const ABSENT: Slot = -2;

export interface Limits {
  evictionPolicy: EvictionPolicy;
  maxEntries: number;
  maxBytes: number;
  sizeOf?: (value: Loose, key: string) => number;
}

/** The tier that holds entries in this process. Each call is complete, events and all, on return. */
export class Memory extends Mutations implements Tier {
  /** `undefined` while nothing needs sizes. */
  #sizeOf: Limits['sizeOf'];
  #hasClock = false;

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

  /** On Workers, does the work of a timer that has died, and starts the TTLs set at module scope. */
  catchUp(): void {
    if (!this.#hasClock && (this.#hasClock = Date.now() > 0))
      for (const slot of this.table.usedSlots())
        this.amend(this.table.key(slot), { ttl: this.table.ttl(slot) });
    this.entries.catchUp();
  }

  hasRoomFor(entries: number, bytes: number): boolean {
    return (
      this.table.size + entries <= this.entryCapacity &&
      this.table.bytes + bytes <= this.byteCapacity
    );
  }

  /** The bytes that a value counts for: 0 while nothing needs sizes. */
  measure(key: string, value: unknown): number {
    return measure(this.#sizeOf, key, value);
  }

  /** The fast path: a plainly fresh value's slot, counted as a use. `NO_SLOT` means "ask `read`". */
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
    const { version } = this;
    this.finish();
    const { policy } = this.entries;
    // A listener may just have changed the key.
    const slot = this.version === version ? found : this.table.slotOf(key);
    if (slot === NO_SLOT) return undefined;
    if (isUse) {
      this.table.countHit(slot);
      policy?.use(slot);
    }
    return this.table.entryAt(slot);
  }

  /** Whether a key has an entry, or a write on its way. */
  holds(key: string): boolean {
    return !!this.read(key) || this.pending.has(key);
  }

  size(scope?: Pattern): number {
    if (scope) return this.keys(scope).filter((key) => this.read(key)).length;
    this.entries.catchUp();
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

  /** Announces a write that has to wait, so that what is called later can beat it. */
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

  /** The load of a key that a reader may join, unless an overdue input has outdated it. */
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

  /** Adds entries that memory does not hold, with their own times. They must fit, and agree. */
  restore(restored: Entry[]): void {
    // Before any is added, since they may have read one another.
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
    // Expiry first: a tagged entry must go by its tag, not by the cascade from another one.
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
        // To listeners outside the namespace, this is no flush.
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

  /** An input that has already expired must go now, not take a newer write with it later. */
  #settleInputs(dependencies: readonly string[]): void {
    for (const input of dependencies) this.findSlot(input);
  }

  /** Returns a write's bytes, or refuses it before anything has been evicted for it. */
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
      if (!problem) this.entries.catchUp(isFull);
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
