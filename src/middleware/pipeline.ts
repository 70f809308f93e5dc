import { andThen, type Awaitable } from '../awaitable';
import { inherit, type Entry, type Spec } from '../entries/entry';
import type { Memory } from '../entries/memory';
import type { EntryTable } from '../entries/table';
import { FILL, type Ticket } from '../entries/tickets';
import type { Tier } from '../entries/tier';
import type { EventBus } from '../events/event-bus';
import type { Slot } from '../structures/columns';
import { EMPTY } from '../structures/multi-map';
import { Chain } from './chain';
import { WAS_LOADED, type LinkContext, type MiddlewareContext, type Operation } from './middleware';

type Context = { -readonly [K in keyof LinkContext]: LinkContext[K] };

export const passOn = (value: unknown) => value;

/** Takes each kind of operation through the middleware to the tier, or straight there if none. */
export class Pipeline {
  /** Replaced, never changed, so that a call keeps the chain it started with. */
  chain = new Chain(EMPTY);
  tier: Tier;
  /** What memory holds: the entries, or with a store their near copies. */
  near: Memory;
  /** Applied to values on their way in and out. */
  copy = passOn;
  isDisabled = false;
  readonly #memory: Memory;
  readonly #peek = (key: string) => this.near.read(key)?.value;
  readonly #report: MiddlewareContext['report'];

  constructor(memory: Memory, bus: EventBus) {
    this.tier = this.near = this.#memory = memory;
    this.#report = bus.report.bind(bus);
  }

  get isEmpty(): boolean {
    return this.chain.links.length === 0;
  }

  read(key: string, isUse?: boolean, isForChange?: boolean): Awaitable<Entry | undefined> {
    const found = this.tier.read(key, isUse, isForChange);
    if (!this.isDisabled) return found;
    return andThen(found, (entry) => {
      const spec = entry?.details?.spec;
      return spec?.source && !spec.readThrough ? { ...entry!, value: undefined } : undefined;
    });
  }

  /** Turns what is stored, or a miss, into what the application sees. */
  decode(key: string, value: unknown, entry?: Entry, calledAt?: number): unknown {
    value = this.copy(value);
    return this.isEmpty ? value : this.#runFor('get', key, entry, value, undefined, calledAt);
  }

  /** `decode` for a hit, straight from the table. */
  serve(key: string, table: EntryTable, slot: Slot): Promise<unknown> {
    const context = this.#context('get', key, Date.now());
    // A store from version 1.0.0 of the package brings a table without this method.
    if (!table.isPlain?.(slot)) describe(context, table.ttl(slot), table.details(slot)?.spec);
    return this.chain.run(table.value(slot), context);
  }

  has(key: string, entry: Entry | undefined): Awaitable<boolean> {
    if (this.isEmpty) return !!entry;
    return this.#runFor('has', key, entry, undefined, () => !!entry).then(Boolean);
  }

  noticeEviction(entry: Entry): Promise<unknown> {
    return this.#runFor('evict', entry.key, entry, entry.value);
  }

  runSnapshot(chain: Chain, operation: Operation, text: string, end: typeof passOn) {
    return chain.run(text, this.#context(operation, '', Date.now()), end);
  }

  /** A caller that gives a ticket closes it. */
  delete(key: string, ticket?: Ticket): Awaitable<boolean> {
    return this.isEmpty ? this.tier.delete(key, ticket) : this.#deleteThroughChain(key, ticket);
  }

  /** Returns whether the value was stored. Middleware needs a ticket, which the caller closes. */
  write(spec: Spec, value: unknown, ticket?: Ticket, calledAt?: number): Awaitable<boolean> {
    if (this.isDisabled) {
      // What is skipped must not leave an older value to be served when the cache is back on.
      if (ticket && ticket.order <= FILL) return false;
      if (!spec.source) return andThen(this.tier.delete(spec.key, ticket), () => false);
    }
    value = this.copy(value);
    if (ticket?.state === 'live') {
      if (!this.isEmpty) return this.#writeThroughChain(spec, value, ticket, calledAt);
      ticket.written = value;
    }
    return this.tier.write(spec, value, ticket);
  }

  async #deleteThroughChain(key: string, given?: Ticket): Promise<boolean> {
    const entry = this.near.read(key);
    const ticket = given ?? this.#memory.tickets.open(key);
    let removed = false;
    const end = async () => (removed = await this.tier.delete(key, ticket));
    try {
      await this.#runFor('delete', key, entry, undefined, end);
    } finally {
      if (!given) this.#memory.tickets.close(ticket);
    }
    return removed;
  }

  async #writeThroughChain(
    spec: Spec,
    value: unknown,
    ticket: Ticket,
    calledAt?: number,
  ): Promise<boolean> {
    const { chain } = this;
    const { key, ttl } = spec;
    const context = this.#context('set', key, calledAt ?? Date.now());
    describe(context, ttl, inherit(spec, ticket.previous));
    let stored = false;

    const land = async (encoded: unknown) => {
      if (encoded === undefined) return;
      ticket.written = encoded;
      spec = { ...spec, metadata: context.metadata as unknown };
      stored = await this.tier.write(spec, encoded, ticket);
      return encoded;
    };
    const set = (result: unknown) => chain.run(result, context, land);

    await (ticket.isRefresh ? chain.run(value, asRefetch(context), set) : set(value));
    if (stored && ticket.state === 'live' && context.metadata !== spec.metadata) {
      await this.tier.amend(key, { metadata: context.metadata });
    }
    return stored;
  }

  #runFor(
    operation: Operation,
    key: string,
    entry: Entry | undefined,
    value: unknown,
    end?: typeof passOn,
    calledAt?: number,
  ): Promise<unknown> {
    const context = this.#context(operation, key, calledAt ?? Date.now());
    if (entry) describe(context, entry.ttl, entry.details?.spec);
    if (calledAt !== undefined) context[WAS_LOADED] = true;
    return this.chain.run(value, context, end);
  }

  #context(operation: Operation, key: string, timestamp: number): Context {
    return {
      operation,
      key,
      timestamp,
      ttl: undefined,
      autoRefetch: false,
      tags: EMPTY,
      metadata: undefined,
      peek: this.#peek,
      report: this.#report,
    };
  }
}

/** Adds to a context what there is to say of its entry. */
function describe(context: Context, ttl: number, spec: Spec | undefined): void {
  if (ttl !== Infinity) context.ttl = ttl;
  if (!spec) return;
  context.autoRefetch = !!spec.autoRefetch;
  context.tags = spec.tags ?? EMPTY;
  context.metadata = spec.metadata;
}

/** The context of the `refetch` that wraps a `set`. The two share their metadata. */
function asRefetch(set: MiddlewareContext): MiddlewareContext {
  return {
    ...set,
    operation: 'refetch',
    get metadata() {
      return set.metadata as unknown;
    },
    set metadata(metadata) {
      set.metadata = metadata;
    },
  };
}
