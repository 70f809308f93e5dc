import { EMPTY, MultiMap } from '../structures/multi-map';
import type { Entry, Spec } from './entry';

/** The order of a load by an entry's own source: whatever happens to the entry cancels it. */
export const ENTRY_LOAD = 0;
/** The order of a load by `getOrSet`: it outlives eviction and expiry, but yields to any write. */
export const FILL = 1;

/** A write or removal that has been called but has not landed, as middleware or a source runs. */
export class Ticket {
  readonly key: string;
  /** When one ticket lands, it cancels those on its key that are not of a higher order. */
  readonly order: number;
  /** The options of the entry that was there when this was called. */
  previous: Spec | undefined;
  /** An `outdated` write still installs its source, though one of its value's inputs changed. */
  state: 'live' | 'outdated' | 'closed' = 'live';
  tags: readonly string[] = EMPTY;
  dependencies: readonly string[] = EMPTY;
  /** The keys that the source has read through its `get`, and the loads that it is waiting on. */
  recorded: Set<string> | undefined;
  awaiting: Set<Ticket> | undefined;
  hasSource = false;
  /** The source's run, told when the ticket is cancelled. */
  load: { cancelled(): void } | undefined;
  /** Landing fires `REFETCH`. */
  isRefresh = false;
  /** The load gave the same primitive again, so dependents stay. */
  unchanged = false;
  /** What reached the end of the middleware chain. */
  written: unknown;
  /** The entry that a store made of it. */
  landed: Entry | undefined;
  /** The deadline that the write keeps, instead of starting a TTL. */
  expiresAt: number | undefined;
  /** Its options, whose `ttl` follows the entry's until it lands. */
  kept: { ttl: number } | undefined;
  /** The entry that it read, and how often a shared store has since been found to hold another. */
  base: Entry | undefined;
  conflicts = 0;
  /** The end of the last read-modify-write call that shares this ticket. */
  tail: Promise<void> | undefined;
  onClose: (() => void)[] | undefined;

  constructor(key: string, order: number, previous: Spec | undefined) {
    this.key = key;
    this.order = order;
    this.previous = previous;
  }
}

/** The open tickets, indexed so that an invalidation finds the ones that it must beat. */
export class Tickets {
  /** Told of each ticket for a write. */
  onOpen: ((ticket: Ticket) => void) | undefined;
  readonly #byKey = new MultiMap<Ticket>();
  readonly #byTag = new MultiMap<Ticket>();
  readonly #byInput = new MultiMap<Ticket>();
  readonly #onCancel: (ticket: Ticket) => void;
  #lastOrder = FILL;

  constructor(onCancel: (ticket: Ticket) => void) {
    this.#onCancel = onCancel;
  }

  /** Without an `order`, the ticket outranks all earlier ones. A removal has no `spec`. */
  open(key: string, spec?: Spec, previous?: Spec, order = ++this.#lastOrder): Ticket {
    const ticket = new Ticket(key, order, previous);
    ticket.hasSource = !!spec?.source;
    if (spec && (spec.tags || spec.dependencies || previous || this.#byKey.has(key))) {
      ticket.tags = spec.tags ?? this.#inheritable(ticket, 'tags');
      ticket.dependencies = spec.dependencies ?? this.#inheritable(ticket, 'dependencies');
      for (const tag of ticket.tags) this.#byTag.add(tag, ticket);
      for (const input of ticket.dependencies) this.#byInput.add(input, ticket);
    }
    this.#byKey.add(key, ticket);
    if (spec) this.onOpen?.(ticket);
    return ticket;
  }

  record(ticket: Ticket, input: string): void {
    if (ticket.state !== 'live') return;
    (ticket.recorded ??= new Set()).add(input);
    this.#byInput.add(input, ticket);
  }

  close(ticket: Ticket): void {
    if (ticket.state === 'closed') return;
    ticket.state = 'closed';
    ticket.onClose?.forEach((resume) => resume());
    this.#byKey.delete(ticket.key, ticket);
    if (this.#byTag.size + this.#byInput.size === 0) return;
    for (const tag of ticket.tags) this.#byTag.delete(tag, ticket);
    for (const input of ticket.dependencies) this.#byInput.delete(input, ticket);
    for (const input of ticket.recorded ?? EMPTY) this.#byInput.delete(input, ticket);
  }

  get size(): number {
    return this.#byKey.size;
  }

  keys(): string[] {
    return this.#byKey.names();
  }

  on(key: string): readonly Ticket[] {
    return this.#byKey.get(key);
  }

  tagged(tag: string): readonly Ticket[] {
    return this.#byTag.get(tag);
  }

  hasDependents(key: string): boolean {
    return this.#byInput.has(key);
  }

  dependingOn(key: string): readonly Ticket[] {
    return this.#byInput.get(key);
  }

  /** The key's entry was removed, so the writes that follow have nothing to keep from it. */
  disinherit(key: string): void {
    for (const ticket of this.on(key)) ticket.previous = undefined;
  }

  /** Cancels the key's tickets up to an order, except the one that is landing. */
  supersede(key: string, upTo: number, landing?: Ticket): void {
    if (this.#byKey.size === 0) return;
    for (const ticket of this.on(key)) {
      if (ticket !== landing && ticket.order <= upTo) this.cancel(ticket, true);
    }
  }

  /** Cancels a ticket and, since they may be using its result, the loads that depend on its key. */
  cancel(first: Ticket, outright: boolean): void {
    const queue = [first];
    for (const ticket of queue) {
      const wasLive = ticket.state === 'live';
      const keepsSource =
        ticket.hasSource && ticket.order > FILL && !(outright && ticket === first);
      if (!keepsSource) this.close(ticket);
      else if (wasLive) ticket.state = 'outdated';
      if (!wasLive || !ticket.load) continue;
      this.#onCancel(ticket);
      for (const dependent of this.dependingOn(ticket.key)) {
        if (dependent.load && dependent !== first) queue.push(dependent);
      }
    }
  }

  /** Which list an overwrite will keep depends on what lands before it, so it answers to all. */
  #inheritable(ticket: Ticket, list: 'tags' | 'dependencies'): readonly string[] {
    let names = ticket.previous?.[list] ?? EMPTY;
    for (const earlier of this.on(ticket.key)) {
      if (earlier[list].length > 0) names = [...new Set([...names, ...earlier[list]])];
    }
    return names;
  }
}
