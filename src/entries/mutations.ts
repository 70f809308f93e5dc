import type { EventBus } from '../events/event-bus';
import type { EVENT } from '../events/events';
import type { Counts } from '../events/stats';
import { NO_SLOT, type Slot } from '../structures/columns';
import { traceCascade } from './cascade';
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
import { FILL, OWN_LOAD, type InputChange, type PendingWrite } from './pending-write';
import type { PendingWrites } from './pending-writes';
import type { DueBy, MemoryHooks } from './tier';
import { jittered } from './timing';

/** The strain added by a reload that the cache caused itself. See `MAX_STRAIN`. */
const SELF_INFLICTED = 4;
/** How many overdue dependencies a read expires before it starts looking for its own. */
const EXPIRIES_PER_READ = 16;

/**
 * The primitives that change entries. Every write goes through `store`, and every removal through
 * `remove`. No application code runs until `finish`, so slots stay valid until then.
 */
export class Mutations {
  readonly entries: Entries;
  /** Incremented on every change. */
  revision = 0;
  /** Changes that have not yet cascaded to their dependents. */
  #changes: InputChange[] = [];

  constructor(
    private readonly pending: PendingWrites,
    private readonly bus: EventBus,
    private readonly counts: Counts,
    private readonly hooks: Readonly<MemoryHooks>,
  ) {
    const wake = (slot: Slot) => {
      this.#expire(slot);
      this.finish();
    };
    this.entries = new Entries(wake, (key) => pending.hasDependents(key));
  }

  /** Looks a key up as if every timer had fired on time. */
  findSlot(key: string, now?: number): Slot {
    const { table } = this.entries;
    const slot = table.slotOf(key);
    const isSettled = slot < 0 || !(table.needsCheck(slot) || table.isDue(slot, now));
    return isSettled ? slot : this.#settle(key, slot);
  }

  #settle(key: string, slot: Slot): Slot {
    const { table } = this.entries;
    const dependent = table.details(slot);
    if (dependent?.hasInputs && this.expireInputs(dependent)) slot = table.slotOf(key);
    if (slot === NO_SLOT || !table.isDue(slot)) return slot;
    const details = table.details(slot);
    if (details?.stale && (details.spec.autoRefetch || endOf(table.entryAt(slot)) > Date.now()))
      return slot;
    this.#expire(slot);
    this.cascade();
    return table.slotOf(key);
  }

  /**
   * Expires the overdue dependencies of an entry or write, and returns whether anything changed. It
   * expires unrelated ones too, but after the first few only one per dependency of its own, so a
   * read does not pay for a late timer's whole backlog.
   */
  expireInputs(dependent: { inputs(): readonly string[] }): boolean {
    const { table, graph } = this.entries;
    let inputs: Iterator<string, undefined> | undefined;
    let count = 0;
    for (let slot; (slot = graph.overdueInput()) !== NO_SLOT;) {
      this.#expire(slot);
      this.cascade();
      if (++count < EXPIRIES_PER_READ) continue;
      const input = (inputs ??= graph.withInputs(dependent.inputs())).next().value;
      if (input === undefined) break;
      if (graph.isOverdue(table.slotOf(input))) this.#expire(table.slotOf(input));
      this.cascade();
    }
    return count > 0;
  }

  /** Writes a new value. `slot` is the key's row, or `NO_SLOT`. */
  store(
    slot: Slot,
    spec: Spec,
    value: unknown,
    bytes: number,
    now: number,
    write?: PendingWrite,
  ): void {
    const { entries } = this;
    const { table } = entries;
    const isNew = slot < 0;
    const hadValue = !isNew && table.value(slot) !== undefined;
    const previous = isNew ? undefined : table.details(slot);
    const isPlain = !previous && !write && !needsDetails(spec);
    const details = isPlain
      ? undefined
      : this.#detailsFor(slot, spec, write?.recordedInputs, write);

    if (isNew) slot = this.#addRow(spec.key, details, now);
    else if (write?.rank !== OWN_LOAD) entries.policy?.use(slot);
    if (details !== previous) entries.setDetails(slot, details);
    table.setValue(slot, value, now, bytes);
    entries.setLifetime(
      slot,
      spec.ttl,
      isPlain ? now + spec.ttl : deadlineOf(spec, value, now, write),
      now,
    );

    this.countChange();
    if (value !== undefined) this.counts.sets++;
    if (this.#isWatched()) {
      this.#announce(slot, hadValue, write);
      if (!write?.isUnchanged) this.changed(spec.key, hadValue ? 'changed' : 'appeared', write);
    }
    if (value === undefined && spec.autoRefetch) this.#requestRefresh(slot, spec, 'loss');
    while (table.bytes > entries.maxBytes) this.evict(entries.victim(slot));
  }

  /** Writes a value from a snapshot, which fits. It keeps its times, and outdates no dependent. */
  restore(slot: Slot, spec: Spec, entry: Entry): void {
    const { entries } = this;
    const isNew = slot === NO_SLOT;
    const hadValue = !isNew && entries.table.value(slot) !== undefined;
    const details = this.#detailsFor(slot, spec, entry.details?.recordedInputs);

    if (isNew) slot = entries.add(spec.key, entry.createdAt);
    else entries.policy?.use(slot);
    if (details || !isNew) entries.setDetails(slot, details);
    entries.table.setValue(slot, entry.value, entry.updatedAt, entry.bytes);
    if (isNew) entries.table.markRestored(slot);
    entries.setLifetime(slot, spec.ttl, entry.expiresAt, Date.now());

    this.countChange();
    this.counts.sets++;
    if (this.#isWatched()) this.#announce(slot, hadValue);
  }

  /** Throws if there is no room for them, so call it before changing anything. */
  #detailsFor(slot: Slot, given: Spec, inputs?: ReadonlySet<string>, write?: PendingWrite) {
    const previous = slot === NO_SLOT ? undefined : this.entries.table.details(slot);
    const spec = inherit(given, slot === NO_SLOT ? write?.inherited : previous?.spec);
    if (!inputs && !needsDetails(spec)) return undefined;
    this.entries.graph.checkRoom();
    const details = new Details(spec, inputs);
    if (previous && write?.rank === OWN_LOAD) details.strain = previous.strain;
    return details;
  }

  #addRow(key: string, details: Details | undefined, now: number): Slot {
    const { entries } = this;
    if (entries.table.size < entries.maxEntries) return entries.add(key, now);
    const slot = entries.victim();
    const victim = entries.table.key(slot);
    this.#beforeEviction(slot, now);
    if (details?.inputs().includes(victim)) this.#changes.push({ key: victim, kind: 'evicted' });
    return entries.replace(slot, key, now);
  }

  #announce(slot: Slot, hadValue: boolean, write?: PendingWrite): void {
    const key = this.entries.table.key(slot);
    this.hooks.outdated?.('key', key);
    this.pending.supersede(key, Math.max(write?.rank ?? Infinity, FILL), write);
    this.#emit('set', slot, { replaced: hadValue });
    if (write?.isRefresh) this.#emit('refetch', slot);
  }

  evict(slot: Slot): void {
    this.#beforeEviction(slot, Date.now());
    this.entries.remove(slot);
  }

  #beforeEviction(slot: Slot, now: number): void {
    const { table } = this.entries;
    const { evicted } = this.hooks;
    const hasExpired = table.expiresAt(slot) <= now && !isKeptPastDeadline(table.details(slot));
    if (evicted && !hasExpired) this.bus.defer(evicted.bind(undefined, table.entryAt(slot)));
    this.#beforeRemoval(slot, hasExpired ? 'expire' : 'evict', OWN_LOAD);
  }

  /** Removes an entry, and cancels the key's pending writes of `rank` or lower. */
  remove(slot: Slot, type: EVENT, rank: number, cause?: object, write?: PendingWrite): void {
    this.#beforeRemoval(slot, type, rank, cause, write);
    this.entries.remove(slot);
  }

  #beforeRemoval(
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
    if (!this.#isWatched()) return;
    const key = this.entries.table.key(slot);
    if (type !== 'expire' && type !== 'flush') this.#emit(type, slot, cause);
    this.pending.supersede(key, rank, write);
    if (rank > FILL) this.pending.disinherit(key);
    // A cascade has already reached the dependents of what it removes.
    if (type !== 'dependency_invalidation')
      this.changed(key, type === 'evict' ? 'evicted' : 'changed', write);
  }

  /** Drops an entry's value but keeps its source, so that it loads again. */
  dropValue(slot: Slot, type: EVENT, cause: object): void {
    const { table } = this.entries;
    const { key, value, ttl, updatedAt } = table.entryAt(slot);
    const { spec, stale } = table.requireDetails(slot);
    this.pending.supersede(key, FILL);
    if (value === undefined) return;
    this.countChange();
    this.#emit(type, slot, cause);
    table.setValue(slot, undefined, updatedAt, 0);
    // An entry left by `getOrSet` keeps its deadline, or such empty entries would pile up.
    if (spec.autoRefetch || !(spec.readThrough || stale)) this.entries.restart(slot, ttl, Infinity);
    if (spec.autoRefetch) this.#requestRefresh(slot, spec, 'loss');
  }

  changed(key: string, kind: InputChange['kind'], cause?: PendingWrite): void {
    if (this.entries.graph.isInput(key)) this.#changes.push({ key, kind, cause });
  }

  cascade(): void {
    for (const change of this.#changes) this.follow(change);
    this.#changes = [];
  }

  /** Invalidates the dependents of a changed key, and returns whether there were any. */
  follow(change: InputChange): boolean {
    const { table } = this.entries;
    const { kind } = change;
    const cause = { dependencyKey: change.key };
    const isSelfInflicted = kind === 'evicted' || (kind === 'appeared' && change.cause?.load);
    let any = false;
    for (const slot of traceCascade(this.entries, this.pending, change)) {
      const details = table.requireDetails(slot);
      if (table.isDue(slot) && !isKeptPastDeadline(details)) {
        this.remove(slot, 'expire', FILL);
        continue;
      }
      any = true;
      if (isSelfInflicted) details.strain += SELF_INFLICTED;
      else if (table.value(slot) !== undefined) details.strain = 0;
      if (kind === 'revoked') this.remove(slot, 'dependency_invalidation', Infinity, cause);
      else if (details.spec.source) this.dropValue(slot, 'dependency_invalidation', cause);
      else this.remove(slot, 'dependency_invalidation', FILL, cause);
    }
    return any;
  }

  countChange(): void {
    this.revision++;
    this.hooks.changed?.();
  }

  finish(): void {
    if (this.#changes.length > 0) this.cascade();
    this.bus.deliver();
  }

  /** Whether a change can affect pending writes, dependents, listeners or a snapshot load. */
  #isWatched(): boolean {
    return (
      this.pending.size > 0 ||
      this.entries.graph.hasInputs ||
      this.bus.isHeard ||
      !!this.hooks.outdated
    );
  }

  /** Moves a fresh value's deadline to now. */
  expireEarly(slot: Slot): void {
    const { value, ttl, details } = this.entries.table.entryAt(slot);
    if (value === undefined || details?.stale) return;
    const now = Date.now();
    this.entries.setLifetime(slot, ttl, now, now);
    this.#expire(slot);
  }

  /** Removes an entry at its deadline, or keeps it as stale if it refreshes or has a window. */
  #expire(slot: Slot): void {
    const { table, graph } = this.entries;
    const details = table.details(slot);
    const graceLeft = details?.spec.timing ? endOf(table.entryAt(slot)) - Date.now() : 0;
    const isKept = details && (details.spec.autoRefetch || graceLeft > 0);
    if (!isKept) return this.remove(slot, 'expire', OWN_LOAD);
    if (this.#emitExpiry(slot)) details.strain = 0;
    if (!details.stale) this.countChange();
    details.stale = true;
    if (details.spec.autoRefetch) return this.#requestRefresh(slot, details.spec, 'timer');
    // Keep the stale value for read-through calls, but invalidate its dependents.
    this.entries.wakeIn(slot, graceLeft);
    graph.unwatchExpiry(slot);
    this.changed(details.spec.key, 'changed');
  }

  #requestRefresh(slot: Slot, { key, ttl }: Spec, by: DueBy): void {
    // Wake the entry again after one TTL, in case this refresh never stores a value.
    this.entries.wakeIn(slot, ttl);
    this.bus.defer(() => this.hooks.due?.(key, by));
  }

  /** Fires `EXPIRE`, at most once per value. Returns whether it fired. */
  #emitExpiry(slot: Slot): boolean {
    const { table } = this.entries;
    if (table.value(slot) === undefined || table.details(slot)?.stale) return false;
    this.counts.expirations++;
    this.#emit('expire', slot);
    return true;
  }

  #emit(type: EVENT, slot: Slot, cause?: object): void {
    if (this.bus.hears(type)) this.bus.emitFor(type, this.entries.table.entryAt(slot), cause);
  }
}

function deadlineOf(spec: Spec, value: unknown, now: number, write?: PendingWrite): number {
  // A lazy entry's TTL does not start until its value loads.
  const lifetime = value === undefined ? Infinity : jittered(spec.timing, spec.ttl);
  return write?.expiresAt ?? (write?.ttlStart ?? now) + lifetime;
}
