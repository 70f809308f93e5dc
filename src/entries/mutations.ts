import type { EventBus } from '../events/event-bus';
import type { EVENT } from '../events/events';
import type { EvictionPolicy } from '../eviction/policies';
import type { Counts } from '../stats';
import { NO_SLOT, type Slot } from '../structures/columns';
import { traceCascade, type Change } from './cascade';
import { Entries } from './entries';
import { Details, inherit, needsDetails, type Entry, type Spec } from './entry';
import { ENTRY_LOAD, FILL, Tickets, type Ticket } from './tickets';
import { endOf, jittered } from './timing';

/** The strain of a reload that the cache brought on itself; see `Refresher`. */
const SELF_INFLICTED = 4;

/**
 * The ways in which entries change. Every write goes through `store`, and every removal through
 * `remove`, but for the one short cut of `replaceQuietly`. None of the application's code runs
 * until `finish`, so slots stay valid up to there.
 */
export abstract class Mutations {
  readonly tickets: Tickets;
  entries!: Entries;
  /** Rises with every change. */
  version = 0;
  /** Called in the middle of a change, so it must not call the cache. */
  onChange: (() => void) | undefined;
  /** An `autoRefetch` entry is due, or has lost its value. */
  onDue: ((key: string, byTimer?: boolean) => void) | undefined;
  onEvict: ((entry: Entry) => void) | undefined;
  protected policyName: EvictionPolicy = 'NONE';
  protected capacity = Infinity;
  protected byteCapacity = Infinity;
  /** Any new entry can have the room of one victim: nothing is measured or refused. */
  protected countsEntriesOnly = false;
  /** Changes whose dependents have yet to follow. */
  #changes: Change[] = [];

  constructor(
    protected readonly bus: EventBus,
    protected readonly counts: Counts,
  ) {
    this.tickets = new Tickets((ticket) => bus.defer(() => ticket.load!.cancelled()));
    this.reset();
  }

  protected reset(): void {
    this.entries?.stop();
    this.entries = new Entries(this.policyName, this.tickets, (slot) => {
      this.expire(slot);
      this.finish();
    });
  }

  /** Looks a key up as if every timer had fired on time. */
  protected find(key: string): Slot {
    const { table } = this.entries;
    let slot = table.slotOf(key);
    if (slot === NO_SLOT) return slot;
    if (table.details(slot) && this.expireInputs()) slot = table.slotOf(key);
    if (slot === NO_SLOT || !table.isDue(slot)) return slot;
    const details = table.details(slot);
    if (details?.stale && (details.spec.autoRefetch || endOf(table.entry(slot)) > Date.now()))
      return slot;
    this.expire(slot);
    this.cascade();
    return table.slotOf(key);
  }

  protected expireInputs(): boolean {
    let any = false;
    for (let slot; (slot = this.entries.relations.overdueInput()) !== NO_SLOT; any = true) {
      this.expire(slot);
      this.cascade();
    }
    return any;
  }

  /** `origin` is the entry that the value comes from, if it is not a new one. */
  protected store(
    slot: Slot,
    spec: Spec,
    value: unknown,
    bytes: number,
    ticket?: Ticket,
    origin?: Entry,
  ): void {
    const { entries } = this;
    const { table } = entries;
    const { key, ttl } = spec;
    const now = Date.now();
    const isNew = slot === NO_SLOT;
    const previous = isNew ? undefined : table.details(slot);
    const hadValue = !isNew && table.value(slot) !== undefined;
    const byOwnSource = ticket?.order === ENTRY_LOAD;

    spec = inherit(spec, isNew ? ticket?.previous : previous?.spec);
    const recorded = (origin?.details ?? ticket)?.recorded;
    const details = recorded || needsDetails(spec) ? new Details(spec, recorded) : undefined;
    if (details) entries.relations.checkRoom();
    if (details && byOwnSource) details.strain = previous!.strain;

    if (isNew) {
      if (table.size >= this.capacity) {
        const victim = this.evict(entries.policy!.victim(), now);
        if (details?.inputs().includes(victim))
          this.#changes.push({ key: victim, kind: 'evicted' });
      }
      slot = entries.add(key, origin ? origin.createdAt : now);
    } else if (!byOwnSource) {
      entries.policy?.use(slot);
    }
    table.setValue(slot, value, origin ? origin.updatedAt : now, bytes);
    if (origin || !isNew) table.setRestored(slot, isNew);
    entries.setDetails(slot, details);
    const lifetime = value === undefined ? Infinity : jittered(spec.timing, ttl);
    entries.setLifetime(slot, ttl, (origin ?? ticket)?.expiresAt ?? now + lifetime, now);

    this.tickets.supersede(key, Math.max(ticket?.order ?? Infinity, FILL), ticket);
    this.countChange();
    if (value !== undefined) this.counts.sets++;
    this.#emit('set', slot);
    if (ticket?.isRefresh) this.#emit('refetch', slot);
    if (!origin && !ticket?.unchanged) this.changed(key, hadValue ? 'changed' : 'appeared', ticket);
    if (value === undefined && spec.autoRefetch) this.#requestRefresh(slot, spec);
    if (table.bytes > this.byteCapacity) this.#makeRoomFor(slot, now);
  }

  /**
   * `store` for the commonest write to a full cache: a plain new entry takes a plain victim's row,
   * and nothing else can notice. Returns `false`, having changed nothing, in any other case.
   */
  protected replaceQuietly(spec: Spec, value: unknown): boolean {
    const { entries, counts } = this;
    const { table } = entries;
    const isQuiet =
      this.countsEntriesOnly &&
      table.size === this.capacity &&
      !(
        this.onEvict ||
        this.bus.isHeard ||
        this.tickets.size ||
        entries.relations.dependents.size ||
        needsDetails(spec)
      );
    if (!isQuiet || table.slotOf(spec.key) !== NO_SLOT) return false;
    const slot = entries.policy!.victim();
    const now = Date.now();
    if (table.details(slot) || table.expiresAt(slot) <= now) return false;
    entries.replace(slot, spec.key, value, spec.ttl, now);
    counts.evictions++;
    counts.sets++;
    this.countChange();
    return true;
  }

  /** Returns the victim's key. */
  protected evict(slot: Slot, now: number): string {
    const { table } = this.entries;
    const key = table.key(slot);
    const details = table.details(slot);
    const hasExpired =
      table.expiresAt(slot) <= now && !details?.stale && !details?.spec.autoRefetch;
    const notify = this.onEvict;
    const entry = notify && !hasExpired && table.entry(slot);
    if (entry) this.bus.defer(() => notify(entry));
    this.remove(slot, hasExpired ? 'expire' : 'evict', ENTRY_LOAD);
    return key;
  }

  /** Removes an entry, and cancels its key's tickets up to `order`. */
  protected remove(slot: Slot, type: EVENT, order: number, cause?: object, ticket?: Ticket): void {
    const key = this.entries.table.key(slot);
    this.countChange();
    if (type === 'expire') this.#emitExpiry(slot);
    else if (type !== 'flush') this.#emit(type, slot, cause);
    this.entries.remove(slot);
    this.tickets.supersede(key, order, ticket);
    if (order > FILL) this.tickets.disinherit(key);
    if (type === 'evict') this.counts.evictions++;
    else if (type !== 'expire' && type !== 'flush') this.counts.deletes++;
    // A cascade has already reached the dependents of what it removes.
    if (type === 'dependency_invalidation') return;
    this.changed(key, type === 'evict' ? 'evicted' : 'changed', ticket);
  }

  /** Takes the value from an entry that has a source, so that it loads again. */
  protected dropValue(slot: Slot, type: EVENT, cause: object): void {
    const { entries } = this;
    const { key, value, ttl, updatedAt, details } = entries.table.entry(slot);
    const { spec } = details!;
    this.tickets.supersede(key, FILL);
    if (value === undefined) return;
    this.countChange();
    this.#emit(type, slot, cause);
    entries.table.setValue(slot, undefined, updatedAt, 0);
    // What `getOrSet` left behind still ends at its deadline, or such entries would pile up.
    if (spec.autoRefetch || !(spec.readThrough || details!.stale))
      entries.restart(slot, ttl, Infinity);
    if (spec.autoRefetch) this.#requestRefresh(slot, spec);
  }

  protected changed(key: string, kind: Change['kind'], ticket?: Ticket): void {
    if (this.entries.relations.isInput(key)) this.#changes.push({ key, kind, ticket });
  }

  protected cascade(): void {
    if (this.#changes.length === 0) return;
    for (const change of this.#changes) this.follow(change);
    this.#changes = [];
  }

  /** Takes their values from a change's dependents, and returns whether there were any. */
  protected follow(change: Change): boolean {
    const { table } = this.entries;
    const { kind } = change;
    const cause = { dependencyKey: change.key };
    const isSelfInflicted = kind === 'evicted' || (kind === 'appeared' && change.ticket?.load);
    let any = false;
    for (const slot of traceCascade(this.entries, this.tickets, change)) {
      const details = table.details(slot)!;
      if (table.isDue(slot) && !details.stale && !details.spec.autoRefetch) {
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

  protected countChange(): void {
    this.version++;
    this.onChange?.();
  }

  protected finish(): void {
    this.cascade();
    this.bus.deliver();
  }

  private expire(slot: Slot): void {
    const { entries } = this;
    const details = entries.table.details(slot);
    const spec = details?.spec;
    const graceLeft = spec?.timing ? endOf(entries.table.entry(slot)) - Date.now() : 0;
    if (!spec?.autoRefetch && !(graceLeft > 0)) return this.remove(slot, 'expire', ENTRY_LOAD);
    if (this.#emitExpiry(slot)) details!.strain = 0;
    if (!details!.stale) this.countChange();
    details!.stale = true;
    if (spec!.autoRefetch) return this.#requestRefresh(slot, spec!, true);
    // The value stays for read-through calls, but what was made from it goes.
    entries.wakeIn(slot, graceLeft);
    entries.relations.unwatch(slot);
    this.changed(spec!.key, 'changed');
  }

  /** Evicts until the bytes fit, sparing the entry that has just been written. */
  #makeRoomFor(newcomer: Slot, now: number): void {
    const { table, policy } = this.entries;
    while (table.bytes > this.byteCapacity) this.evict(policy!.victim(newcomer), now);
  }

  #requestRefresh(slot: Slot, { key, ttl }: Spec, byTimer?: boolean): void {
    // Whatever becomes of this refresh, the entry is looked at again.
    this.entries.wakeIn(slot, ttl);
    this.bus.defer(() => this.onDue!(key, byTimer));
  }

  /** `EXPIRE` fires once for a value. Returns whether this was the time. */
  #emitExpiry(slot: Slot): boolean {
    const { table } = this.entries;
    if (table.value(slot) === undefined || table.details(slot)?.stale) return false;
    this.counts.expirations++;
    this.#emit('expire', slot);
    return true;
  }

  #emit(type: EVENT, slot: Slot, cause?: object): void {
    if (this.bus.hears(type)) this.bus.emitFor(type, this.entries.table.entry(slot), cause);
  }
}
