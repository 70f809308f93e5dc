import type { Awaitable } from '../../awaitable';
import type { Core } from '../../cache/core';
import type { Entry, Spec } from '../../entries/entry';
import { ENTRY_LOAD, FILL, type Ticket } from '../../entries/tickets';
import type { KeyQuery } from '../../entries/tier';
import { RunCacheError } from '../../errors';
import type { EventBus } from '../../events/event-bus';
import type { Pattern } from '../../patterns/pattern';
import type { Load } from '../../sources/load';
import type { AttachedStore } from '../attachment';
import type { Feed, StoreBackend } from '../backend';
import { Announcer } from './announcer';
import { CallOrder } from './call-order';
import { Claims } from './claims';
import { Connection } from './connection';
import { countEntries, listKeys } from './listing';
import { Ids, KEY, nameOf } from './names';
import { NearCache } from './near-cache';
import type { Parts } from './parts';
import { Reader } from './reader';
import { Remover } from './remover';
import { Sources } from './sources';
import { deleteKey, flush, PatternDeletes, revoke } from './store-removals';
import { attachSource, rewrite, supersede, writeValue } from './store-writes';
import { Writer } from './writer';

const DEFAULT_TIMEOUT = 1000;

/** The tier of a cache that has a store: the store holds the entries, and memory only copies. */
export class StoreTier implements AttachedStore, Parts {
  readonly core: Core;
  readonly ids = new Ids();
  readonly order = new CallOrder();
  readonly sources = new Sources();
  readonly reader: Reader = new Reader(this);
  readonly writer: Writer = new Writer(this);
  readonly remover: Remover = new Remover(this);
  readonly claims: Claims = new Claims(this);
  readonly announcer: Announcer = new Announcer(this);
  readonly near: NearCache;
  readonly connection: Connection;
  readonly #patternDeletes = new PatternDeletes();
  #bus: EventBus;

  constructor(core: Core, open: (feed: Feed) => StoreBackend) {
    this.core = core;
    this.#bus = core.bus;
    this.near = new NearCache(core.counts);
    this.sources.onDrop = (key) => {
      core.memory.tickets.supersede(key, ENTRY_LOAD);
      core.bus.deliver();
    };
    this.sources.onDue = (key, byTimer) => core.refresher.refreshIfDue(key, byTimer);
    this.connection = new Connection(
      open(this.announcer),
      () => core.settings.storeTimeout ?? DEFAULT_TIMEOUT,
    );
  }

  async ready(): Promise<void> {
    const { connection } = this;
    await connection
      .call(() => connection.backend.catchUp?.())
      .catch((error) => this.report(error));
  }

  read(key: string, isUse?: boolean): Awaitable<Entry | undefined> {
    const copy = this.near.get(key, isUse);
    return copy ? this.sources.complete(key, copy) : this.#fetch(key, isUse);
  }

  size(scope?: Pattern): Promise<number> {
    return countEntries(this, scope?.prefix);
  }

  keys(pattern: Pattern, query?: KeyQuery): Promise<string[]> {
    return listKeys(this, pattern, query).catch((error) => {
      // A listing that the backend cannot make is refused; one that failed is a miss.
      if (!(error instanceof RunCacheError) || error.code !== 'STORE_FAILED') throw error;
      this.report(error);
      return this.sources.keys(pattern);
    });
  }

  write(spec: Spec, value: unknown, ticket?: Ticket): Awaitable<boolean> {
    const state = ticket?.state ?? 'live';
    if (state === 'closed') return false;
    if (value === undefined || state === 'outdated') return this.#writeSource(spec, ticket);
    this.#patternDeletes.noteWrite(spec.key);
    return writeValue(this, spec, value, ticket);
  }

  /** Every `set` of a source alone keeps the stored value: `write` and `load` see to that. */
  attach(): boolean {
    return false;
  }

  async load(load: Load, callSource: () => unknown): Promise<unknown> {
    const { pipeline } = this.core;
    const { ticket } = load;
    while (!pipeline.isDisabled) {
      await this.#patternDeletes.before(ticket.key);
      const entry = await this.claims
        .acquire(load)
        .catch((error) => this.report(error, ticket.key));
      if (!entry) break;
      const value = await pipeline.decode(entry.key, entry.value, entry);
      if (value === undefined && ticket.state !== 'live') break;
      load.isForced = true;
      if (value === undefined) continue;
      ticket.written = entry.value;
      load.stored = ticket.state === 'live';
      const bringsSource = ticket.order > FILL || (ticket.order === FILL && load.spec.autoRefetch);
      if (load.stored && bringsSource) await this.#writeSource(load.spec, ticket);
      return value;
    }
    const isWanted = ticket.state === 'live' || load.readers > 0;
    return isWanted && !load.aborted ? callSource() : undefined;
  }

  async record(ticket: Ticket, key: string, read: () => unknown): Promise<unknown> {
    this.core.memory.record(ticket, key);
    const claim = this.claims.of(ticket);
    if (!claim) return read();
    const name = nameOf(KEY, key);
    try {
      await this.order.before([name]);
      const { version } = await this.claims.link(claim, name);
      // A copy whose notice is still on its way would be older than the mark.
      if (this.near.last(key)?.version !== version) this.near.forget(name);
    } catch (error) {
      this.claims.cancel(ticket);
      this.report(error, key);
    }
    const value = await read();
    const link = claim.links.get(name);
    if (link && !link.stale && value === undefined) link.missing = true;
    return value;
  }

  amend(key: string, patch: Partial<Spec>): Promise<void> {
    this.sources.amend(key, patch);
    return rewrite(this, key, () => patch);
  }

  delete(key: string, ticket?: Ticket): Awaitable<boolean> {
    return ticket?.state !== 'closed' && deleteKey(this, key, ticket);
  }

  deleteMatching(pattern: Pattern, remove: (key: string) => Awaitable<boolean>): Promise<boolean> {
    return this.#patternDeletes.run(this, pattern, listKeys(this, pattern), remove);
  }

  invalidateTag(tag: string, keepSources?: boolean): Promise<string[]> {
    return revoke(this, 'tag', tag, keepSources);
  }

  async invalidateDependents(key: string): Promise<boolean> {
    return (await revoke(this, 'key', key)).length > 0;
  }

  async dependsOn(key: string, dependency: string): Promise<boolean> {
    const reached = new Set([key]);
    for (const next of reached) {
      for (const input of (await this.read(next))?.details?.inputs() ?? []) {
        if (input === dependency) return true;
        reached.add(input);
      }
    }
    return false;
  }

  flush(scope?: Pattern): Promise<void> {
    return flush(this, scope);
  }

  async sync(): Promise<void> {
    await this.order.idle();
  }

  /** Call it once the cache's tickets are cancelled, so that their leases are given back first. */
  async close(bus: EventBus): Promise<void> {
    this.#bus = bus;
    this.announcer.stop();
    this.sources.flush();
    await this.order.idle();
    await this.connection.close().catch((error) => this.report(error));
    this.near.forgetAll();
  }

  report(error: unknown, key?: string): undefined {
    // The failures that opened the breaker have been logged; those that it spares need not be.
    this.#bus.report(error, key, this.connection?.isSpared(error));
    return undefined;
  }

  async #fetch(key: string, isUse?: boolean): Promise<Entry | undefined> {
    const deleting = this.#patternDeletes.before(key);
    if (deleting) await deleting;
    const earlier = this.order.before([nameOf(KEY, key)]);
    if (earlier) await earlier;
    const stored = await this.reader.fetch(key, isUse).catch((error) => this.report(error, key));
    return this.sources.complete(key, stored);
  }

  async #writeSource(spec: Spec, ticket?: Ticket): Promise<boolean> {
    const isLive = ticket?.state !== 'outdated';
    // The source lives here, so it is set even if the store cannot be reached.
    const attached = attachSource(this, spec).catch((error) => this.report(error, spec.key));
    supersede(this, spec.key, ticket);
    if (!ticket) this.announcer.emit('set', spec.key, undefined, () => this.sources.read(spec.key));
    await attached;
    if (!isLive) this.sources.lostValue(spec.key, true);
    return isLive;
  }
}
