import { Entries } from '../../../entries/entries';
import {
  Details,
  endOf,
  inherit,
  withOptionsOf,
  type Entry,
  type Spec,
} from '../../../entries/entry';
import type { SourceTable } from '../../../entries/tier';
import { graceOf } from '../../../entries/timing';
import type { Pattern } from '../../../patterns/pattern';
import { NO_SLOT, type Slot } from '../../../structures/columns';
import { isKey, textOf } from '../records/names';
import type { StoredEntry } from '../records/stored-entry';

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
export class Sources implements SourceTable {
  /** Incremented each time a source is registered. */
  clock = 0;
  /** A row has no value. It wakes when the source should refresh, or has outlived its value. */
  readonly #entries = new Entries((slot) => this.#wake(slot));
  readonly #registrations = new WeakMap<Details, Registration>();

  /** `onDrop` is called when a source is removed, and `onDue` when one should refresh. */
  constructor(
    private readonly onDrop: (key: string) => void,
    private readonly onDue: (key: string) => void,
  ) {}

  read(key: string): Entry | undefined {
    const slot = this.#find(key);
    return slot === NO_SLOT ? undefined : this.#entries.table.entryAt(slot);
  }

  specOf(key: string): Spec | undefined {
    return this.#detailsOf(key)?.spec;
  }

  keys(pattern: Pattern): string[] {
    return this.#entries.table.keysMatching(pattern);
  }

  /** `caughtUp` resolves once the invalidation messages for all earlier changes have arrived. */
  async register(spec: Spec, caughtUp: Promise<unknown>): Promise<void> {
    const entries = this.#entries;
    const { key, ttl } = spec;
    const now = Date.now();
    const details = new Details(inherit(spec, this.specOf(key)));
    entries.graph.checkRoom();
    const slot = this.#slotOf(key) === NO_SLOT ? entries.add(key, now) : this.#slotOf(key);
    entries.setDetails(slot, details);
    entries.table.setValue(slot, undefined, now, 0);
    entries.setLifetime(slot, ttl, Infinity, now);
    // The caller decides when the first refresh is due. This is in case it never stores a value.
    if (spec.autoRefetch) entries.wakeIn(slot, ttl);

    const registration = { at: ++this.clock, isSettled: false, quickReloads: 0, reloadedAt: 0 };
    this.#registrations.set(details, registration);
    await caughtUp;
    registration.isSettled = true;
  }

  amend(key: string, patch: Pick<Partial<Spec>, 'ttl' | 'metadata'>): void {
    const { table } = this.#entries;
    const slot = table.slotOf(key);
    if (slot === NO_SLOT) return;
    const details = table.requireDetails(slot);
    details.spec = { ...details.spec, ...patch };
    if (patch.ttl) table.setLifetime(slot, patch.ttl, table.expiresAt(slot));
  }

  wakeIn(key: string, delay: number): void {
    this.#entries.wakeIn(this.#slotOf(key), delay);
  }

  /** Drops a namespace's sources, or all. The caller must cancel their loads. */
  clear(scope?: Pattern): void {
    if (!scope) return this.#entries.clear();
    for (const key of this.keys(scope)) this.#entries.remove(this.#slotOf(key));
  }

  /** Drops sources, except those registered since the clock read `upTo`. */
  drop(keys: readonly string[], upTo = Infinity): void {
    for (const key of keys) {
      const registration = this.#registration(key);
      if (registration && registration.at <= upTo) this.#remove(key);
    }
  }

  /** Drops sources because of another cache's message, except any that may be newer than it. */
  dropSettled(keys: readonly string[]): void {
    for (const key of keys) if (this.#registration(key)?.isSettled) this.#remove(key);
  }

  /**
   * Combines a stored entry with its local source. With no stored entry, returns the source as an
   * entry that has yet to load.
   */
  complete(key: string, stored: StoredEntry | undefined): Entry | undefined {
    const own = this.read(key);
    if (!own?.details || !stored) return own ?? stored;
    const { spec } = own.details;
    const details = new Details(withOptionsOf(stored, spec), stored.details?.recordedInputs);
    const isStale = !!stored.details?.stale;
    // A value that was already stale before it set this source's expiry did not come from this
    // source, so treat the source as not loaded yet.
    const isForeign =
      isStale &&
      own.expiresAt === Infinity &&
      !spec.autoRefetch &&
      graceOf(spec.timing, details.spec.ttl) < Infinity;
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
      this.#entries.wakeIn(slot, left);
    } else {
      // If a dependency shortened the value's life, the source still lasts for its full TTL.
      const ownLeft = links.length > 0 ? Math.max(left, updatedAt + ttl - Date.now()) : left;
      this.#entries.restart(slot, ttl, ownLeft + graceOf(own.spec.timing, ttl));
    }
  }

  /** Removes a source's expiry, because it has no value or the value's expiry is unknown. */
  extend(key: string): void {
    const spec = this.specOf(key);
    if (spec && !spec.autoRefetch) this.#entries.restart(this.#slotOf(key), spec.ttl, Infinity);
  }

  /** Keeps a source whose value has gone. It loads at the next read, or now with `autoRefetch`. */
  lostValue(key: string): void {
    const registration = this.#registration(key);
    if (!registration || !this.specOf(key)?.autoRefetch) return this.extend(key);
    const isCalm = Date.now() - registration.reloadedAt >= CALM;
    registration.quickReloads = isCalm ? 0 : registration.quickReloads + 1;
    registration.reloadedAt = Date.now();
    this.wakeIn(key, registration.quickReloads < MAX_QUICK_RELOADS ? 0 : PAUSE);
  }

  /** The value was expired early, so keep the source only for the length of its stale windows. */
  expire(key: string): void {
    const spec = this.specOf(key);
    if (!spec || spec.autoRefetch) return this.lostValue(key);
    const grace = graceOf(spec.timing, spec.ttl);
    if (grace > 0) this.#entries.restart(this.#slotOf(key), spec.ttl, grace);
    else this.dropSettled([key]);
  }

  /** The keys of the sources that have a cell's tag, or depend on its key, even transitively. */
  relyingOn(name: string): readonly string[] {
    const { tagged, dependents } = this.#entries.graph;
    const text = textOf(name);
    if (!isKey(name)) return tagged.get(text);
    const keys = new Set(dependents.get(text));
    for (const key of keys) for (const next of dependents.get(key)) keys.add(next);
    keys.delete(text);
    return [...keys];
  }

  #wake(slot: Slot): void {
    const entry = this.#entries.table.entryAt(slot);
    const details = this.#entries.table.requireDetails(slot);
    const { key, ttl, autoRefetch } = details.spec;
    const graceLeft = endOf(entry) - Date.now();
    if (!autoRefetch && graceLeft <= 0) return this.#remove(key);
    details.stale = true;
    this.#entries.wakeIn(slot, autoRefetch ? ttl : graceLeft);
    if (autoRefetch) this.onDue(key);
  }

  #remove(key: string): void {
    this.#entries.remove(this.#slotOf(key));
    this.onDrop(key);
  }

  /** Looks a key up as if its timer had fired on time. */
  #find(key: string): Slot {
    if (this.#entries.table.size === 0) return NO_SLOT;
    const slot = this.#slotOf(key);
    if (slot === NO_SLOT || !this.#entries.table.isDue(slot)) return slot;
    this.#wake(slot);
    return this.#slotOf(key);
  }

  #slotOf(key: string): Slot {
    return this.#entries.table.slotOf(key);
  }

  #detailsOf(key: string): Details | undefined {
    const slot = this.#find(key);
    return slot === NO_SLOT ? undefined : this.#entries.table.details(slot);
  }

  #registration(key: string): Registration | undefined {
    const details = this.#detailsOf(key);
    return details && this.#registrations.get(details);
  }
}
