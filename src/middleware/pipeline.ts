import type { Serializer } from '../encoding/serializer';
import { attachedTo, inherit, type Entry, type Spec } from '../entries/entry';
import type { Memory } from '../entries/memory';
import { PendingWrite } from '../entries/pending-write';
import type { PendingWrites } from '../entries/pending-writes';
import type { EntryTable } from '../entries/table';
import type { Access, NearEntries, ReadPurpose, Tier } from '../entries/tier';
import type { EventBus } from '../events/event-bus';
import type { Slot } from '../structures/columns';
import { EMPTY } from '../structures/multi-map';
import { andThen, type Awaitable } from '../util/promises';
import { Chain } from './chain';
import {
  IS_STALE,
  SERIALIZER,
  WAS_LOADED,
  type LinkContext,
  type MiddlewareContext,
  type Operation,
} from './middleware';

type Context = { -readonly [K in keyof LinkContext]: LinkContext[K] };

export const passOn = (value: unknown) => value;

/** Passes each operation through the middleware, if any, and on to the tier. */
export class Pipeline {
  /** Replaced, never changed, so that a call keeps the chain it started with. */
  chain = new Chain(EMPTY);
  tier: Tier;
  /** What memory holds: the entries, or with a store their near copies. */
  near: NearEntries;
  /** Applied to values on write and on read. It clones them if the `clone` setting is on. */
  copyValue = passOn;
  serializer: Serializer | undefined;
  isDisabled = false;
  /** The write whose middleware or callback is running synchronously right now. */
  calling: PendingWrite | undefined;
  readonly #peek = (key: string) => this.near.read(key)?.value;
  readonly #report: MiddlewareContext['report'];

  constructor(
    memory: Memory,
    private readonly pending: PendingWrites,
    bus: EventBus,
  ) {
    this.tier = this.near = memory;
    this.#report = bus.reportError.bind(bus);
  }

  get isEmpty(): boolean {
    return this.chain.links.length === 0;
  }

  read(key: string, access?: Access, purpose?: ReadPurpose): Awaitable<Entry | undefined> {
    const found = this.tier.read(key, access, purpose);
    if (!this.isDisabled) return found;
    return andThen(found, (entry) =>
      entry && attachedTo(entry) ? { ...entry, value: undefined } : undefined,
    );
  }

  /** Runs a stored value, or a miss, through the `get` middleware. */
  decodeValue(key: string, value: unknown, entry?: Entry, calledAt?: number): unknown {
    value = this.copyValue(value);
    return this.isEmpty
      ? value
      : this.chain.run(value, this.#contextOf('get', key, entry, calledAt));
  }

  /** `decodeValue` for a hit, straight from the table. */
  serve(key: string, table: EntryTable, slot: Slot): Promise<unknown> {
    const context = this.#context('get', key, Date.now());
    if (!table.isPlain(slot)) describe(context, table.ttl(slot), table.details(slot)?.spec);
    return this.chain.run(table.value(slot), context);
  }

  has(key: string, entry: Entry | undefined): Awaitable<boolean> {
    if (this.isEmpty) return !!entry;
    return this.chain
      .run(undefined, this.#contextOf('has', key, entry), () => !!entry)
      .then(Boolean);
  }

  noticeEviction(entry: Entry): Promise<unknown> {
    return this.chain.run(entry.value, this.#contextOf('evict', entry.key, entry));
  }

  runSnapshot(chain: Chain, operation: Operation, text: string, end: typeof passOn) {
    return chain.run(text, this.#context(operation, '', Date.now()), end);
  }

  /** Runs application code for a write, with `calling` set until that code returns or awaits. */
  callFor<T>(write: PendingWrite, call: () => T): T {
    const outer = this.calling;
    this.calling = write;
    try {
      return call();
    } finally {
      this.calling = outer;
    }
  }

  /** If the caller passes a pending write, the caller must close it. */
  delete(key: string, write?: PendingWrite): Awaitable<boolean> {
    return this.isEmpty ? this.tier.delete(key, write) : this.#deleteThroughChain(key, write);
  }

  /**
   * Returns whether the value was stored. With middleware, the caller must pass a pending write and
   * close it afterwards.
   */
  write(spec: Spec, value: unknown, write?: PendingWrite, calledAt?: number): Awaitable<boolean> {
    if (this.isDisabled) {
      // A skipped `set` deletes the key, or its old value would return when the cache is enabled.
      if (write?.isExplicit === false) return false;
      if (!spec.source) return andThen(this.tier.delete(spec.key, write), () => false);
    }
    value = this.copyValue(value);
    if (write?.isLive) {
      if (!this.isEmpty) return this.#writeThroughChain(spec, value, write, calledAt);
      write.encoded?.(value);
    }
    return this.tier.write(spec, value, write);
  }

  async #deleteThroughChain(key: string, given?: PendingWrite): Promise<boolean> {
    const entry = this.near.read(key);
    const write = given ?? this.pending.open(new PendingWrite(key, this.pending.nextRank()));
    let removed = false;
    const end = async () => {
      removed = await this.tier.delete(key, write);
      write.land();
      return removed;
    };
    try {
      const context = this.#contextOf('delete', key, entry);
      await this.callFor(write, () => this.chain.run(undefined, context, end));
    } finally {
      if (!given) this.pending.close(write);
    }
    return removed;
  }

  async #writeThroughChain(
    spec: Spec,
    value: unknown,
    write: PendingWrite,
    calledAt?: number,
  ): Promise<boolean> {
    const { chain } = this;
    const context = this.#context('set', spec.key, calledAt ?? Date.now());
    describe(context, spec.ttl, inherit(spec, write.inherited));
    let stored = false;

    const land = async (encoded: unknown) => {
      if (encoded === undefined) return;
      write.encoded?.(encoded);
      // Only if it changed, since V8 is very slow to spread an object and add a property.
      if (context.metadata !== spec.metadata)
        spec = { ...spec, metadata: context.metadata as unknown };
      stored = await this.tier.write(spec, encoded, write);
      write.land();
      return encoded;
    };
    const set = (result: unknown) => chain.run(result, context, land);

    await this.callFor(write, () =>
      write.isRefresh ? chain.run(value, asRefetch(context), set) : set(value),
    );
    if (stored && write.isLive && context.metadata !== spec.metadata) {
      await this.tier.amend(spec.key, { metadata: context.metadata }, write);
    }
    return stored;
  }

  #contextOf(operation: Operation, key: string, entry?: Entry, calledAt?: number): Context {
    const context = this.#context(operation, key, calledAt ?? Date.now());
    if (entry) describe(context, entry.ttl, entry.details?.spec);
    if (entry?.details?.stale) context[IS_STALE] = true;
    if (calledAt !== undefined) context[WAS_LOADED] = true;
    return context;
  }

  #context(operation: Operation, key: string, timestamp: number): Context {
    const context: Context = {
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
    if (this.serializer) context[SERIALIZER] = this.serializer;
    return context;
  }
}

/** Copies an entry's TTL and options into a middleware context. */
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
