import type { EventBus } from '../events/event-bus';
import type { EVENT } from '../events/events';
import type { Counts } from '../events/stats';
import type { EvictionPolicy } from '../eviction/policies';
import { NO_SLOT, type Slot } from '../structures/columns';
import { traceCascade, type InputChange } from './cascade';
import { Entries } from './entries';
import {
  Details,
  endOf,
  inherit,
  isKeptPastDeadline,
  needsDetails,
  type Entry,
  type Spec,
} from './entry';
import { FILL, OWN_LOAD, type PendingWrite } from './pending-write';
import { PendingWrites } from './pending-writes';
import type { Relations } from './relations';
import type { EntryTable } from './table';
import { jittered } from './timing';
import type { Tombstones } from './tombstones';

/** The strain added by a reload that the cache caused itself. See `MAX_STRAIN`. */
const SELF_INFLICTED = 4;
/** Above this size, V8's `Map` can refuse a new key even right after another is deleted. */
const ALWAYS_FITS = 2 ** 23;
/** How many overdue dependencies a read expires before it starts looking for its own. */
const EXPIRIES_PER_READ = 16;

/**
 * The primitives that change entries. Every write goes through `store`, and every removal through
 * `remove`. No application code runs until `finish`, so slots stay valid until then.
 */
export abstract class Mutations {
  readonly pending: PendingWrites;
  entries!: Entries;
  /** Shortcuts to `entries.table` and `entries.graph`. A flush replaces all three. */
  table!: EntryTable;
  graph!: Relations;
  /** Incremented on every change. */
  revision = 0;
  /** Called in the middle of a change, so it must not call the cache. */
  onEachChange: (() => void) | undefined;
  /** Called when an `autoRefetch` entry expires or loses its value. */
  onDue: ((key: string, byTimer?: boolean) => void) | undefined;
  onEvict: ((entry: Entry) => void) | undefined;
  /** Set only while a snapshot is loading. */
  tombstones: Tombstones | undefined;
  protected policyName: EvictionPolicy = 'NONE';
  protected entryCapacity = Infinity;
  protected byteCapacity = Infinity;
  /** Changes that have not yet cascaded to their dependents. */
  #changes: InputChange[] = [];

  constructor(
    protected readonly bus: EventBus,
    protected readonly counts: Counts,
  ) {
    this.pending = new PendingWrites((load) => bus.defer(() => load.cancelled()));
    bus.onListenersChange = () => this.entries.setHeard(bus.isHeard);
    this.replaceEntries();
  }

  protected replaceEntries(): void {
    this.entries?.stop();
    this.entries = new Entries(this.policyName, this.pending, (slot) => {
      this.expire(slot);
      this.finish();
    });
    this.table = this.entries.table;
    this.graph = this.entries.graph;
    this.entries.setHeard(this.bus.isHeard);
  }

  /** Looks a key up as if every timer had fired on time. */
  protected findSlot(key: string, now?: number): Slot {
    const slot = this.table.slotOf(key);
    const isSettled = slot < 0 || !(this.table.needsCheck(slot) || this.table.isDue(slot, now));
    return isSettled ? slot : this.#settle(key, slot);
  }

  #settle(key: string, slot: Slot): Slot {
    if (this.table.details(slot)?.hasInputs && this.expireInputs(this.table.details(slot)!))
      slot = this.table.slotOf(key);
    if (slot === NO_SLOT || !this.table.isDue(slot)) return slot;
    const details = this.table.details(slot);
    if (
      details?.stale &&
      (details.spec.autoRefetch || endOf(this.table.entryAt(slot)) > Date.now())
    )
      return slot;
    this.expire(slot);
    this.cascade();
    return this.table.slotOf(key);
  }

  /**
   * Expires the overdue dependencies of an entry or write, and returns whether anything changed. It
   * expires unrelated ones too, but after the first few only one per dependency of its own, so a
   * read does not pay for a late timer's whole backlog.
   */
  protected expireInputs(dependent: { inputs(): readonly string[] }): boolean {
    let inputs: Iterator<string, undefined> | undefined;
    let count = 0;
    for (let slot; (slot = this.graph.overdueInput()) !== NO_SLOT;) {
      this.expire(slot);
      this.cascade();
      if (++count < EXPIRIES_PER_READ) continue;
      const input = (inputs ??= this.graph.withInputs(dependent.inputs())).next().value;
      if (input === undefined) break;
      if (this.graph.isOverdue(this.table.slotOf(input))) this.expire(this.table.slotOf(input));
      this.cascade();
    }
    return count > 0;
  }

  /** Writes an entry. `origin` is the existing entry, if the value is restored rather than new. */
  protected store(
    slot: Slot,
    spec: Spec,
    value: unknown,
    bytes: number,
    now: number,
    write?: PendingWrite,
    origin?: Entry,
  ): void {
    const { ttl } = spec;
    const isNew = slot < 0;
    const previous = isNew ? undefined : this.table.details(slot);
    const hadValue = !isNew && this.table.value(slot) !== undefined;
    const mayHaveDetails = previous || write || origin || needsDetails(spec);
    const details = mayHaveDetails
      ? this.#detailsFor(spec, isNew, previous, write, origin)
      : undefined;

    if (isNew) {
      slot = this.#addRow(spec.key, details, now, origin ? origin.createdAt : now);
    } else if (write?.rank !== OWN_LOAD) {
      this.entries.policy?.use(slot);
    }
    if (details !== previous) this.entries.setDetails(slot, details);
    this.table.setValue(slot, value, origin ? origin.updatedAt : now, bytes, origin && isNew);
    const lifetime =
      value === undefined ? Infinity : spec.timing ? jittered(spec.timing, ttl) : ttl;
    const expiresAt = (origin ?? write)?.expiresAt ?? (write?.ttlStart ?? now) + lifetime;
    this.entries.setLifetime(slot, ttl, expiresAt, now);

    this.countChange();
    if (value !== undefined) this.counts.sets++;
    if (this.#isWatched) this.#announce(slot, hadValue, write, origin);
    if (value === undefined && spec.autoRefetch) this.#requestRefresh(slot, spec);
    if (this.table.bytes > this.byteCapacity) this.#makeRoomFor(slot, now);
  }

  #addRow(key: string, details: Details | undefined, now: number, createdAt: number): Slot {
    const { size } = this.table;
    if (size < this.entryCapacity) return this.entries.add(key, createdAt);
    const slot = this.entries.policy!.victim();
    const victim = this.table.key(slot);
    this.#beforeEviction(slot, now);
    if (details?.inputs().includes(victim)) this.#changes.push({ key: victim, kind: 'evicted' });
    if (size <= ALWAYS_FITS) {
      this.entries.reuse(slot, key, createdAt);
      return slot;
    }
    this.entries.remove(slot);
    return this.entries.add(key, createdAt);
  }

  protected evict(slot: Slot, now: number): void {
    this.#beforeEviction(slot, now);
    this.entries.remove(slot);
  }

  #beforeEviction(slot: Slot, now: number): void {
    const hasExpired =
      this.table.expiresAt(slot) <= now && !isKeptPastDeadline(this.table.details(slot));
    if (this.onEvict && !hasExpired)
      this.bus.defer(this.onEvict.bind(this, this.table.entryAt(slot)));
    this.beforeRemoval(slot, hasExpired ? 'expire' : 'evict', OWN_LOAD);
  }

  /** Removes an entry, and cancels the key's pending writes of `rank` or lower. */
  protected remove(
    slot: Slot,
    type: EVENT,
    rank: number,
    cause?: object,
    write?: PendingWrite,
  ): void {
    this.beforeRemoval(slot, type, rank, cause, write);
    this.entries.remove(slot);
  }

  protected beforeRemoval(
    slot: Slot,
    type: EVENT,
    rank: number,
    cause?: object,
    write?: PendingWrite,
  ): void {
    this.countChange();
    if (type === 'evict') this.counts.evictions++;
    else if (type === 'expire') this.#emitExpiry(slot);
    else if (type !== 'flush') this.counts.deletes++;
    if (!this.#isWatched) return;
    const key = this.table.key(slot);
    if (type !== 'expire' && type !== 'flush') this.#emit(type, slot, cause);
    this.pending.supersede(key, rank, write);
    if (rank > FILL) this.pending.disinherit(key);
    // A cascade has already reached the dependents of what it removes.
    if (type !== 'dependency_invalidation')
      this.changed(key, type === 'evict' ? 'evicted' : 'changed', write);
  }

  /** Drops an entry's value but keeps its source, so that it loads again. */
  protected dropValue(slot: Slot, type: EVENT, cause: object): void {
    const { key, value, ttl, updatedAt, details } = this.table.entryAt(slot);
    const { spec } = details!;
    this.pending.supersede(key, FILL);
    if (value === undefined) return;
    this.countChange();
    this.#emit(type, slot, cause);
    this.table.setValue(slot, undefined, updatedAt, 0);
    // An entry left by `getOrSet` keeps its deadline, or such empty entries would pile up.
    if (spec.autoRefetch || !(spec.readThrough || details!.stale))
      this.entries.restart(slot, ttl, Infinity);
    if (spec.autoRefetch) this.#requestRefresh(slot, spec);
  }

  protected changed(key: string, kind: InputChange['kind'], cause?: PendingWrite): void {
    if (this.graph.isInput(key)) this.#changes.push({ key, kind, cause });
  }

  protected cascade(): void {
    for (const change of this.#changes) this.follow(change);
    this.#changes = [];
  }

  /** Invalidates the dependents of a changed key, and returns whether there were any. */
  protected follow(change: InputChange): boolean {
    const { kind } = change;
    const cause = { dependencyKey: change.key };
    const isSelfInflicted = kind === 'evicted' || (kind === 'appeared' && change.cause?.load);
    let any = false;
    for (const slot of traceCascade(this.entries, this.pending, change)) {
      const details = this.table.details(slot)!;
      if (this.table.isDue(slot) && !isKeptPastDeadline(details)) {
        this.remove(slot, 'expire', FILL);
        continue;
      }
      any = true;
      if (isSelfInflicted) details.strain += SELF_INFLICTED;
      else if (this.table.value(slot) !== undefined) details.strain = 0;
      if (kind === 'revoked') this.remove(slot, 'dependency_invalidation', Infinity, cause);
      else if (details.spec.source) this.dropValue(slot, 'dependency_invalidation', cause);
      else this.remove(slot, 'dependency_invalidation', FILL, cause);
    }
    return any;
  }

  countChange(): void {
    this.revision++;
    this.onEachChange?.();
  }

  protected finish(): void {
    if (this.#changes.length > 0) this.cascade();
    this.bus.deliver();
  }

  /** Whether a change can affect pending writes, dependents, listeners or a snapshot load. */
  get #isWatched(): boolean {
    return this.pending.size > 0 || this.graph.hasInputs || this.bus.isHeard || !!this.tombstones;
  }

  #detailsFor(
    spec: Spec,
    isNew: boolean,
    previous?: Details,
    write?: PendingWrite,
    origin?: Entry,
  ) {
    spec = inherit(spec, isNew ? write?.inherited : previous?.spec);
    const recordedInputs = (origin?.details ?? write)?.recordedInputs;
    if (!recordedInputs && !needsDetails(spec)) return undefined;
    this.graph.checkRoom();
    const details = new Details(spec, recordedInputs);
    if (write?.rank === OWN_LOAD) details.strain = previous!.strain;
    return details;
  }

  #announce(slot: Slot, hadValue: boolean, write?: PendingWrite, origin?: Entry): void {
    const key = this.table.key(slot);
    this.tombstones?.add('key', key);
    this.pending.supersede(key, Math.max(write?.rank ?? Infinity, FILL), write);
    this.#emit('set', slot, { replaced: hadValue });
    if (write?.isRefresh) this.#emit('refetch', slot);
    if (!origin && !write?.isUnchanged) this.changed(key, hadValue ? 'changed' : 'appeared', write);
  }

  /** Moves a fresh value's deadline to now. */
  protected expireEarly(slot: Slot): void {
    const { value, ttl, details } = this.table.entryAt(slot);
    if (value === undefined || details!.stale) return;
    const now = Date.now();
    this.entries.setLifetime(slot, ttl, now, now);
    this.expire(slot);
  }

  private expire(slot: Slot): void {
    const details = this.table.details(slot);
    const spec = details?.spec;
    const graceLeft = spec?.timing ? endOf(this.table.entryAt(slot)) - Date.now() : 0;
    if (!spec?.autoRefetch && !(graceLeft > 0)) return this.remove(slot, 'expire', OWN_LOAD);
    if (this.#emitExpiry(slot)) details!.strain = 0;
    if (!details!.stale) this.countChange();
    details!.stale = true;
    if (spec!.autoRefetch) return this.#requestRefresh(slot, spec!, true);
    // Keep the stale value for read-through calls, but invalidate its dependents.
    this.entries.wakeIn(slot, graceLeft);
    this.graph.unwatchExpiry(slot);
    this.changed(spec!.key, 'changed');
  }

  /** Evicts until the bytes fit, sparing the entry that has just been written. */
  #makeRoomFor(newcomer: Slot, now: number): void {
    const { policy } = this.entries;
    while (this.table.bytes > this.byteCapacity) this.evict(policy!.victim(newcomer), now);
  }

  #requestRefresh(slot: Slot, { key, ttl }: Spec, byTimer?: boolean): void {
    // Wake the entry again after one TTL, in case this refresh never stores a value.
    this.entries.wakeIn(slot, ttl);
    this.bus.defer(() => this.onDue!(key, byTimer));
  }

  /** Fires `EXPIRE`, at most once per value. Returns whether it fired. */
  #emitExpiry(slot: Slot): boolean {
    if (this.table.value(slot) === undefined || this.table.details(slot)?.stale) return false;
    this.counts.expirations++;
    this.#emit('expire', slot);
    return true;
  }

  #emit(type: EVENT, slot: Slot, cause?: object): void {
    if (this.bus.hears(type)) this.bus.emitFor(type, this.table.entryAt(slot), cause);
  }
}
