import type { EventBus } from '../events/event-bus';
import type { EVENT } from '../events/events';
import type { EvictionPolicy } from '../eviction/policies';
import type { Pattern } from '../patterns/pattern';
import { NO_SLOT, type Slot } from '../structures/columns';
import { traceCascade, type Change } from './cascade';
import { Entries } from './entries';
import { Details, inherit, needsDetails, type Entry, type Spec } from './entry';
import { ENTRY_LOAD, FILL, Tickets, type Ticket } from './tickets';
import type { Tier } from './tier';

/** How memory reaches the layers above it. Each is called once a change is complete. */
export interface MemoryHooks {
  /** An `autoRefetch` entry is due, or has lost its value. */
  refresh(key: string, byTimer?: boolean): void;
  /** `undefined` while nothing needs the notice. */
  evicted: ((entry: Entry) => void) | undefined;
}

/** The strain of a reload that the cache brought on itself; see `Refresher`. */
const SELF_INFLICTED = 4;

/**
 * The rules of the in-memory cache. Every write goes through `write` and every removal through
 * `#remove`. None of the application's code runs until `#finish`, so slots stay valid up to there.
 */
export class Memory implements Tier {
  readonly tickets: Tickets;
  entries: Entries;
  /** Rises with every change. */
  version = 0;
  /** Called in the middle of a change, so it must not call the cache. */
  onChange: (() => void) | undefined;
  readonly #bus: EventBus;
  readonly #hooks: MemoryHooks;
  #policyName: EvictionPolicy = 'NONE';
  #capacity = Infinity;
  /** The entry being removed makes way for one that takes its slot. */
  #isReplacing = false;
  /** Changes whose dependents have yet to follow. */
  #changes: Change[] = [];

  constructor(bus: EventBus, hooks: MemoryHooks) {
    this.#bus = bus;
    this.#hooks = hooks;
    this.tickets = new Tickets((ticket) => bus.defer(() => ticket.load!.cancelled()));
    this.entries = this.#createEntries();
  }

  /** How many more entries fit. */
  get room(): number {
    return this.#capacity - this.entries.table.size;
  }

  setLimits(policy: EvictionPolicy, maxEntries: number): void {
    if (policy !== this.#policyName) this.entries.setPolicy((this.#policyName = policy));
    this.#capacity = this.entries.policy ? maxEntries : Infinity;
    while (this.entries.table.size > this.#capacity) {
      this.#evict(Date.now());
      this.#cascade();
    }
    this.#finish();
  }

  /** The fast path: the slot of a plainly fresh value, counted as a use. `NO_SLOT` means "ask `read`". */
  hit(key: string, mayBePattern: boolean): Slot {
    const { table, policy } = this.entries;
    const slot = table.slotOf(key);
    if (slot === NO_SLOT || !(table.isSimpleHit(slot) || this.#isHit(slot, mayBePattern))) {
      return NO_SLOT;
    }
    table.countHit(slot);
    policy?.use(slot);
    return slot;
  }

  read(key: string, isUse?: boolean): Entry | undefined {
    this.#find(key);
    this.#finish();
    // A listener may just have changed the key.
    const { table, policy } = this.entries;
    const slot = table.slotOf(key);
    if (slot === NO_SLOT) return undefined;
    if (isUse) {
      table.countHit(slot);
      policy?.use(slot);
    }
    return table.entry(slot);
  }

  /** Whether a key has an entry, or a write on its way. */
  holds(key: string): boolean {
    return !!this.read(key) || this.tickets.on(key).length > 0;
  }

  keys(pattern: Pattern): string[] {
    return this.entries.table.keysMatching(pattern);
  }

  dependsOn(key: string, dependency: string): boolean {
    return !!this.read(key) && this.entries.relations.dependsOn(key, dependency);
  }

  /** Announces a write that has to wait, so that what is called later can beat it. */
  openTicket(spec: Spec, order?: number): Ticket {
    if (spec.dependencies) this.#settleInputs(spec.dependencies);
    const ticket = this.tickets.open(spec.key, spec, this.read(spec.key)?.details?.spec, order);
    for (const input of ticket.dependencies) this.entries.relations.watchKey(input);
    return ticket;
  }

  /** Makes a load depend on a key that it is about to read. */
  record(ticket: Ticket, input: string): void {
    this.read(input);
    this.tickets.record(ticket, input);
    this.entries.relations.watchKey(input);
  }

  /** A key's open tickets, once any that an overdue input outdates have been cancelled. */
  ticketsOn(key: string): readonly Ticket[] {
    if (this.#expireInputs()) this.#finish();
    return this.tickets.on(key);
  }

  write(spec: Spec, value: unknown, ticket?: Ticket): boolean {
    if (spec.dependencies) this.#settleInputs(spec.dependencies);
    const slot = this.#find(spec.key);
    const state = this.#capacity > 0 ? (ticket?.state ?? 'live') : 'closed';
    if (state !== 'closed') this.#store(slot, spec, state === 'live' ? value : undefined, ticket);
    this.#finish();
    return state === 'live';
  }

  /** Adds entries that memory does not hold, with their own times. They fit, and agree. */
  restore(restored: Entry[]): void {
    // Before any is added, since they may have read one another.
    for (const { key } of restored) this.#changed(key, 'appeared');
    this.#cascade();
    for (const entry of restored) {
      const slot = this.#store(
        NO_SLOT,
        entry.details?.spec ?? entry,
        entry.value,
        undefined,
        entry,
      );
      this.entries.table.setRestored(slot, true);
    }
    this.#finish();
  }

  attach(spec: Spec): boolean {
    const slot = this.#find(spec.key);
    const { table } = this.entries;
    if (slot === NO_SLOT || !table.isRestored(slot)) return false;
    const entry = table.entry(slot);
    const expiresAt = Math.min(entry.expiresAt, entry.updatedAt + spec.ttl);
    if (expiresAt <= Date.now()) return false;
    const metadata = spec.metadata ?? entry.details?.spec.metadata;
    this.#store(slot, { ...spec, metadata }, entry.value, undefined, { ...entry, expiresAt });
    this.#finish();
    return true;
  }

  setMetadata(key: string, metadata: unknown): void {
    const { table } = this.entries;
    const slot = table.slotOf(key);
    if (slot === NO_SLOT) return;
    const details = table.details(slot) ?? new Details({ key, ttl: table.ttl(slot) });
    details.spec = { ...details.spec, metadata };
    this.entries.setDetails(slot, details);
    this.#countChange();
  }

  delete(key: string, ticket?: Ticket): boolean {
    if (ticket?.state === 'closed') return false;
    const slot = this.#find(key);
    const order = ticket?.order ?? Infinity;
    if (slot === NO_SLOT) this.tickets.supersede(key, order, ticket);
    else this.#remove(slot, 'delete', order, undefined, ticket);
    this.#finish();
    return slot !== NO_SLOT;
  }

  invalidateTag(tag: string): boolean {
    for (const ticket of this.tickets.tagged(tag)) this.tickets.cancel(ticket, true);
    // Expiry first: a tagged entry must go by its tag, not by the cascade from another one.
    for (const key of this.entries.relations.tagged.get(tag)) this.#find(key);
    const keys = this.entries.relations.tagged.get(tag);
    for (const key of keys) {
      this.#remove(this.entries.table.slotOf(key), 'tag_invalidation', Infinity, { tag });
    }
    this.#finish();
    return keys.length > 0;
  }

  invalidateDependents(key: string): boolean {
    this.#expireInputs();
    const removed = this.#follow({ key, kind: 'revoked' });
    this.#finish();
    return removed;
  }

  flush(): void {
    for (const key of this.tickets.keys()) this.tickets.supersede(key, Infinity);
    this.entries.stop();
    this.entries = this.#createEntries();
    this.#countChange();
    this.#bus.emit({ type: 'flush' });
    this.#finish();
  }

  #createEntries(): Entries {
    return new Entries(this.#policyName, this.tickets, (slot) => {
      this.#expire(slot);
      this.#finish();
    });
  }

  #isHit(slot: Slot, mayBePattern: boolean): boolean {
    const { table, relations } = this.entries;
    if ((table.hasStar(slot) && mayBePattern) || table.isDue(slot)) return false;
    return table.value(slot) !== undefined && relations.overdueInput() === NO_SLOT;
  }

  /** Looks a key up as if every timer had fired on time. */
  #find(key: string): Slot {
    const { table } = this.entries;
    let slot = table.slotOf(key);
    if (slot === NO_SLOT) return slot;
    if (table.details(slot) && this.#expireInputs()) slot = table.slotOf(key);
    if (slot === NO_SLOT || !table.isDue(slot) || table.details(slot)?.stale) return slot;
    this.#expire(slot);
    this.#cascade();
    return table.slotOf(key);
  }

  /** An input that has already expired must go now, not take a newer write with it later. */
  #settleInputs(dependencies: readonly string[]): void {
    for (const input of dependencies) this.#find(input);
  }

  #expireInputs(): boolean {
    let any = false;
    for (let slot; (slot = this.entries.relations.overdueInput()) !== NO_SLOT; any = true) {
      this.#expire(slot);
      this.#cascade();
    }
    return any;
  }

  #expire(slot: Slot): void {
    const { table } = this.entries;
    const details = table.details(slot);
    if (!details?.spec.autoRefetch) return this.#remove(slot, 'expire', ENTRY_LOAD);
    if (!details.stale && table.value(slot) !== undefined) {
      this.#emit('expire', slot);
      details.strain = 0;
    }
    details.stale = true;
    this.#requestRefresh(slot, details, true);
  }

  /** `origin` is the entry that the value comes from, if it is not a new one. */
  #store(slot: Slot, spec: Spec, value: unknown, ticket?: Ticket, origin?: Entry): Slot {
    const { entries } = this;
    const { table } = entries;
    const { key } = spec;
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
      if (table.size >= this.#capacity) {
        this.#isReplacing = true;
        this.#evict(now, details);
        this.#isReplacing = false;
      }
      slot = entries.add(key, origin ? origin.createdAt : now);
    } else {
      table.setRestored(slot, false);
      if (!byOwnSource) entries.policy?.use(slot);
    }
    table.setValue(slot, value, origin ? origin.updatedAt : now);
    entries.setDetails(slot, details);
    const expiresAt = origin ? origin.expiresAt : value === undefined ? Infinity : now + spec.ttl;
    entries.setLifetime(slot, spec.ttl, expiresAt, now);

    this.tickets.supersede(key, Math.max(ticket?.order ?? Infinity, FILL), ticket);
    this.#emit('set', slot);
    if (ticket?.isRefresh) this.#emit('refetch', slot);
    if (!origin && !ticket?.unchanged)
      this.#changed(key, hadValue ? 'changed' : 'appeared', ticket);
    if (value === undefined && spec.autoRefetch) this.#requestRefresh(slot, details!);
    return slot;
  }

  /** `newcomer` is about to be stored, and may depend on the victim. */
  #evict(now: number, newcomer?: Details): void {
    const { table, policy } = this.entries;
    const slot = policy!.victim();
    const key = table.key(slot);
    const hasExpired = table.expiresAt(slot) <= now && !table.details(slot)?.spec.autoRefetch;
    const notify = this.#hooks.evicted;
    const entry = notify && !hasExpired && table.entry(slot);
    if (entry) this.#bus.defer(() => notify(entry));
    this.#remove(slot, hasExpired ? 'expire' : 'evict', ENTRY_LOAD);
    if (newcomer?.inputs().includes(key)) this.#changes.push({ key, kind: 'evicted' });
  }

  /** Removes an entry, and cancels its key's tickets up to `order`. */
  #remove(slot: Slot, type: EVENT, order: number, cause?: object, ticket?: Ticket) {
    const { table } = this.entries;
    const key = table.key(slot);
    // An entry that has lost its value has nothing left to expire.
    if (type !== 'expire' || table.value(slot) !== undefined) this.#emit(type, slot, cause);
    this.entries.remove(slot, this.#isReplacing);
    this.tickets.supersede(key, order, ticket);
    if (order > FILL) this.tickets.disinherit(key);
    // A cascade has already reached the dependents of what it removes.
    if (type === 'dependency_invalidation') return;
    this.#changed(key, type === 'evict' ? 'evicted' : 'changed', ticket);
  }

  #changed(key: string, kind: Change['kind'], ticket?: Ticket): void {
    if (this.entries.relations.isInput(key)) this.#changes.push({ key, kind, ticket });
  }

  #cascade(): void {
    if (this.#changes.length === 0) return;
    for (const change of this.#changes) this.#follow(change);
    this.#changes = [];
  }

  /** Takes their values from a change's dependents, and returns whether there were any. */
  #follow(change: Change): boolean {
    const { table } = this.entries;
    const outright = change.kind === 'revoked';
    const cause = { dependencyKey: change.key };
    let any = false;
    for (const slot of traceCascade(this.entries, this.tickets, change)) {
      const details = table.details(slot)!;
      if (table.isDue(slot) && !details.spec.autoRefetch) {
        this.#expire(slot);
        continue;
      }
      any = true;
      if (details.spec.source && !outright) this.#dropValue(slot, details, change);
      else this.#remove(slot, 'dependency_invalidation', outright ? Infinity : FILL, cause);
    }
    return any;
  }

  #dropValue(slot: Slot, details: Details, change: Change): void {
    const { entries } = this;
    const { key, value, ttl, updatedAt } = entries.table.entry(slot);
    const { autoRefetch, readThrough } = details.spec;
    this.tickets.supersede(key, FILL);
    if (change.kind === 'evicted' || (change.kind === 'appeared' && change.ticket?.load)) {
      details.strain += SELF_INFLICTED;
    } else if (value !== undefined) {
      details.strain = 0;
    }
    if (value === undefined) return;

    this.#emit('dependency_invalidation', slot, { dependencyKey: change.key });
    entries.table.setValue(slot, undefined, updatedAt);
    // What `getOrSet` left behind still ends at its deadline, or such entries would pile up.
    if (autoRefetch || !readThrough) entries.setLifetime(slot, ttl, Infinity, Date.now());
    if (autoRefetch) this.#requestRefresh(slot, details);
  }

  #requestRefresh(slot: Slot, { spec }: Details, byTimer?: boolean): void {
    // Whatever becomes of this refresh, the entry is looked at again.
    this.entries.wakeIn(slot, spec.ttl);
    this.#bus.defer(() => this.#hooks.refresh(spec.key, byTimer));
  }

  #countChange(): void {
    this.version++;
    this.onChange?.();
  }

  #emit(type: EVENT, slot: Slot, cause?: object): void {
    this.#countChange();
    if (this.#bus.hears(type)) this.#bus.emitFor(type, this.entries.table.entry(slot), cause);
  }

  #finish(): void {
    this.#cascade();
    this.#bus.deliver();
  }
}
