import { Details, type Entry, type Spec } from '../../../entries/entry';
import { graceOf } from '../../../entries/timing';
import { isKey, textOf } from '../records/names';
import type { StoredEntry } from '../records/stored-entry';
import { Table } from './table';

/**
 * After this many reloads less than `CALM` ms apart, each waits `PAUSE` ms, since they may be
 * triggering one another in a loop.
 */
const MAX_QUICK_RELOADS = 32;
const CALM = 1000;
const PAUSE = 250;

interface Registration {
  /** The value of `Sources.clock` when the source was registered. */
  readonly at: number;
  /**
   * Set once we have received all earlier invalidation messages. Until then, a message from another
   * cache may be older than the source.
   */
  isSettled: boolean;
  quickReloads: number;
  reloadedAt: number;
}

/** The source functions registered in this process. Their values are in the store. */
export class Sources {
  /** Incremented each time a source is registered. */
  clock = 0;
  readonly table: Table;
  readonly #registrations = new WeakMap<Details, Registration>();

  /** `onDrop` is called when a source is removed, and `onDue` when one should refresh. */
  constructor(onDrop: (key: string) => void, onDue: Table['onDue']) {
    this.table = new Table((slot) => onDrop.bind(undefined, this.table.entries.table.key(slot)));
    this.table.onDue = onDue;
  }

  specOf(key: string): Spec | undefined {
    return this.#detailsOf(key)?.spec;
  }

  /** `caughtUp` resolves once the invalidation messages for all earlier changes have arrived. */
  async register(spec: Spec, caughtUp: Promise<unknown>): Promise<void> {
    const { table } = this;
    const { onDue } = table;
    // The caller decides when the first refresh is due.
    table.onDue = () => {};
    table.write(spec, undefined);
    table.onDue = onDue;
    const registration = { at: ++this.clock, isSettled: false, quickReloads: 0, reloadedAt: 0 };
    this.#registrations.set(this.#detailsOf(spec.key)!, registration);
    await caughtUp;
    registration.isSettled = true;
  }

  /** Drops sources, except those registered since the clock read `upTo`. */
  drop(keys: readonly string[], upTo = Infinity): void {
    for (const key of keys) {
      const registration = this.#registration(key);
      if (registration && registration.at <= upTo) this.table.delete(key);
    }
  }

  /** Drops sources because of another cache's message, except any that may be newer than it. */
  dropSettled(keys: readonly string[]): void {
    for (const key of keys) if (this.#registration(key)?.isSettled) this.table.delete(key);
  }

  /**
   * Combines a stored entry with its local source. With no stored entry, returns the source as an
   * entry that has yet to load.
   */
  complete(key: string, stored: StoredEntry | undefined): Entry | undefined {
    const own = this.table.isEmpty ? undefined : this.table.read(key);
    if (!own || !stored) return own ?? stored;
    const { spec } = own.details!;
    const { tags, dependencies, metadata } = stored.details?.spec ?? {};
    const { ttl } = spec.fromValue?.ttl ? stored : spec;
    const details = new Details(
      { ...spec, ttl, tags, dependencies, metadata },
      stored.details?.recordedInputs,
    );
    const isStale = !!stored.details?.stale;
    // A value that was already stale before it set this source's expiry did not come from this
    // source, so treat the source as not loaded yet.
    const isForeign =
      isStale &&
      own.expiresAt === Infinity &&
      !spec.autoRefetch &&
      graceOf(spec.timing, ttl) < Infinity;
    if (isForeign) return { ...stored, ...own };
    details.stale = isStale;
    return { ...stored, details };
  }

  /** Schedules a source from its stored value's expiry: to refresh then, or to expire with it. */
  timeBy({ key, expiredBy, updatedAt, ttl, links, details }: StoredEntry): void {
    const own = this.#detailsOf(key);
    if (!own || details?.stale) return;
    const slot = this.#slotOf(key);
    const left = Math.max(expiredBy - Date.now(), 1);
    if (own.spec.autoRefetch) {
      own.failures = own.strain = 0;
      this.table.entries.wakeIn(slot, left);
    } else {
      // If a dependency shortened the value's life, the source still lasts for its full TTL.
      const ownLeft = links.length > 0 ? Math.max(left, updatedAt + ttl - Date.now()) : left;
      this.table.entries.restart(slot, ttl, ownLeft + graceOf(own.spec.timing, ttl));
    }
  }

  /**
   * Removes a source's expiry, because it has no value or we do not know the value's expiry yet.
   */
  extend(key: string): void {
    const spec = this.specOf(key);
    if (spec && !spec.autoRefetch)
      this.table.entries.restart(this.#slotOf(key), spec.ttl, Infinity);
  }

  /** Keeps a source whose value has gone. It loads at the next read, or now with `autoRefetch`. */
  lostValue(key: string): void {
    if (!this.specOf(key)?.autoRefetch) return this.extend(key);
    const registration = this.#registration(key)!;
    const isCalm = Date.now() - registration.reloadedAt >= CALM;
    registration.quickReloads = isCalm ? 0 : registration.quickReloads + 1;
    registration.reloadedAt = Date.now();
    this.table.entries.wakeIn(
      this.#slotOf(key),
      registration.quickReloads < MAX_QUICK_RELOADS ? 0 : PAUSE,
    );
  }

  /** The value was expired early, so keep the source only for the length of its stale windows. */
  expire(key: string): void {
    const spec = this.specOf(key);
    if (!spec || spec.autoRefetch) return this.lostValue(key);
    const grace = graceOf(spec.timing, spec.ttl);
    if (grace > 0) this.table.entries.restart(this.#slotOf(key), spec.ttl, grace);
    else this.dropSettled([key]);
  }

  /** The keys of the sources that have a cell's tag, or depend on its key, even transitively. */
  relyingOn(name: string): readonly string[] {
    const { tagged, dependents } = this.table.entries.graph;
    const text = textOf(name);
    if (!isKey(name)) return tagged.get(text);
    const keys = new Set(dependents.get(text));
    for (const key of keys) for (const next of dependents.get(key)) keys.add(next);
    keys.delete(text);
    return [...keys];
  }

  #slotOf(key: string): number {
    return this.table.entries.table.slotOf(key);
  }

  #detailsOf(key: string): Details | undefined {
    return this.table.isEmpty ? undefined : this.table.read(key)?.details;
  }

  #registration(key: string): Registration | undefined {
    return this.#registrations.get(this.#detailsOf(key)!);
  }
}
