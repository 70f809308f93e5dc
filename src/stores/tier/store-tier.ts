import type { Awaitable } from '../../awaitable';
import type { Core } from '../../cache/core';
import type { Settings } from '../../cache/settings';
import type { Entry, Spec } from '../../entries/entry';
import { OWN_LOAD, type PendingWrite } from '../../entries/pending-write';
import type { KeyQuery } from '../../entries/tier';
import { StoreError } from '../../errors';
import type { EventBus } from '../../events/event-bus';
import type { Pattern } from '../../patterns/pattern';
import { RELEASE } from '../../release';
import type { Load } from '../../sources/load';
import { zeroCounts, type Counts } from '../../stats';
import type { AttachedStore } from '../../cache/attachment';
import type { Feed, StoreBackend } from '../backend';
import { Announcer } from './announcer';
import { CallOrder } from './call-order';
import { Claims } from './claims';
import { Connection } from './connection';
import { Deadlines } from './deadlines';
import { Events } from './events';
import { countEntries, listKeys } from './listing';
import { Ids, KEY, nameOf, TAG } from './names';
import { NearCache } from './near-cache';
import type { Parts } from './parts';
import { PatternDeletes } from './pattern-deletes';
import { Reader } from './reader';
import { Remover } from './remover';
import { Sources } from './sources';
import { amend, restart, writeSource } from './store-amends';
import { loadOnce, readInput } from './store-loads';
import { deleteKey, flush, revoke } from './store-removals';
import { writeValue } from './store-writes';
import { drain, sync } from './sync';
import { Writer } from './writer';

const DEFAULT_TIMEOUT = 1000;

/** The tier of a cache that has a store: the store holds the entries, and memory only copies. */
export class StoreTier implements AttachedStore, Parts {
  readonly release = RELEASE;
  readonly core: Core;
  counts: Counts;
  readonly ids = new Ids();
  readonly order = new CallOrder();
  readonly sources = new Sources();
  readonly announcer: Announcer = new Announcer(this);
  readonly events: Events = new Events(this);
  readonly deadlines: Deadlines = new Deadlines(this);
  readonly reader: Reader = new Reader(this);
  readonly writer: Writer = new Writer(this);
  readonly remover: Remover = new Remover(this);
  readonly patternDeletes: PatternDeletes = new PatternDeletes(this);
  readonly claims: Claims = new Claims(this);
  readonly near: NearCache;
  readonly connection: Connection;
  #atClose: { settings: Settings; bus: EventBus } | undefined;

  constructor(core: Core, open: (feed: Feed) => StoreBackend) {
    this.core = core;
    this.counts = core.counts;
    this.near = new NearCache(core.counts, (entry) => this.deadlines.follow(entry));
    this.sources.onDrop = (key) => this.claims.supersede(key, OWN_LOAD);
    this.sources.onDue = (key, byTimer) => core.refresher.refreshIfDue(key, byTimer);
    const timeout = () => this.settings.storeTimeout ?? DEFAULT_TIMEOUT;
    this.connection = new Connection(open(this.announcer), timeout);
  }

  get isClosed(): boolean {
    return !!this.#atClose;
  }

  get settings(): Settings {
    return (this.#atClose ?? this.core).settings;
  }

  ready(): Promise<void> {
    return this.connection.catchUp().catch((error) => this.report(error));
  }

  read(key: string, isUse?: boolean, isForChange?: boolean): Awaitable<Entry | undefined> {
    const copy = this.near.get(key, isUse);
    return copy ? this.sources.complete(key, copy) : this.#fetch(key, isUse, isForChange);
  }

  size(scope?: Pattern): Promise<number> {
    return countEntries(this, scope?.prefix);
  }

  keys(pattern: Pattern, query?: KeyQuery): Promise<string[]> {
    return listKeys(this, pattern, query).catch((error) => {
      // A listing that the backend cannot make is refused; one that failed is a miss.
      if (!(error instanceof StoreError)) throw error;
      this.report(error);
      return this.sources.keys(pattern);
    });
  }

  write(spec: Spec, value: unknown, call?: PendingWrite): Awaitable<boolean> {
    if (call?.isClosed) return false;
    this.patternDeletes.hasten(spec.key);
    return value === undefined || call?.state === 'outdated'
      ? writeSource(this, spec, call)
      : writeValue(this, spec, value, call);
  }

  /** Every `set` of a source alone keeps the stored value: `write` and `load` see to that. */
  attach(): boolean {
    return false;
  }

  load(load: Load, callSource: () => unknown): Promise<unknown> {
    return loadOnce(this, load, callSource);
  }

  record(call: PendingWrite, key: string, read: () => unknown): Promise<unknown> {
    return readInput(this, call, key, read);
  }

  amend(key: string, patch: Partial<Spec>, call?: PendingWrite): Promise<void> {
    return amend(this, key, patch, call);
  }

  restart(key: string, ttl?: number): Promise<boolean> {
    return restart(this, key, ttl);
  }

  delete(key: string, call?: PendingWrite): Awaitable<boolean> {
    return !call?.isClosed && deleteKey(this, key, call);
  }

  deleteMatching(pattern: Pattern): Promise<boolean> {
    return this.order.track(this.patternDeletes.run(pattern));
  }

  invalidateTag(tag: string, keepSources?: boolean): Promise<string[]> {
    return revoke(this, nameOf(TAG, tag), keepSources);
  }

  async invalidateDependents(key: string): Promise<boolean> {
    return (await revoke(this, nameOf(KEY, key))).length > 0;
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
    return flush(this, scope?.prefix);
  }

  sync(): Promise<void> {
    return sync(this);
  }

  drain(): void {
    drain(this);
  }

  async close(bus: EventBus): Promise<void> {
    this.#atClose = { settings: this.core.settings, bus };
    this.counts = zeroCounts();
    this.deadlines.clear();
    this.sources.flush();
    // By the first look the cache has cancelled its loads, which give their leases back.
    do await this.order.finished();
    while (this.order.isBusy);
    await this.connection.close().catch((error) => this.report(error));
    this.near.forgetAll();
  }

  report(error: unknown, key?: string): undefined {
    // The failures that opened the breaker have been logged; those that it spares need not be.
    (this.#atClose ?? this.core).bus.report(error, key, Connection.hasSpared(error));
    return undefined;
  }

  async #fetch(key: string, isUse?: boolean, isForChange?: boolean): Promise<Entry | undefined> {
    const deleting = this.patternDeletes.before(key);
    if (deleting) await deleting;
    const earlier = this.order.before([nameOf(KEY, key)]);
    if (earlier) await earlier;
    try {
      return this.sources.complete(key, await this.reader.fetch(key, isUse));
    } catch (error) {
      // A change must not take a failure for a miss.
      if (isForChange) throw error;
      return this.sources.complete(key, this.report(error, key));
    }
  }
}
