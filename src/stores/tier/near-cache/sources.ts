import { Details, type Entry, type Spec } from '../../../entries/entry';
import { graceOf } from '../../../entries/timing';
import { isKey, textOf } from '../records/names';
import type { StoredEntry } from '../records/stored-entry';
import { Table } from './table';

/** After this many reloads with no calm second between them, each waits: they may be causing one another. */
const MAX_QUICK_RELOADS = 32;
const CALM = 1000;
const PAUSE = 250;

interface Registration {
  /** The `clock` when it was made. */
  readonly at: number;
  /** Until then, a notice from another cache may be older than the source. */
  isSettled: boolean;
  quickReloads: number;
  reloadedAt: number;
}

/** The sources that `set` has registered in this process: entries whose values are in the store. */
export class Sources {
  /** Rises with each source that is registered. */
  clock = 0;
  readonly table: Table;
  readonly #registrations = new WeakMap<Details, Registration>();

  /** `onDrop` is told of a source that has gone, and `onDue` of one that should refresh. */
  constructor(onDrop: (key: string) => void, onDue: Table['onDue']) {
    this.table = new Table((slot) => onDrop.bind(undefined, this.table.entries.table.key(slot)));
    this.table.onDue = onDue;
  }

  specOf(key: string): Spec | undefined {
    return this.#detailsOf(key)?.spec;
  }

  /** `caughtUp` resolves when the notices of all earlier changes have been heard. */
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

  /** Drops sources on another cache's word, except those that may be newer than that word. */
  dropSettled(keys: readonly string[]): void {
    for (const key of keys) if (this.#registration(key)?.isSettled) this.table.delete(key);
  }

  /** A stored entry with its source, or the source alone as an entry that has yet to load. */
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
    // A value that was stale before it could time this source is none of the source's.
    const isForeign =
      isStale &&
      own.expiresAt === Infinity &&
      !spec.autoRefetch &&
      graceOf(spec.timing, ttl) < Infinity;
    if (isForeign) return { ...stored, ...own };
    details.stale = isStale;
    return { ...stored, details };
  }

  /** Times a source by its stored value: to refresh at its deadline, or to end with it. */
  timeBy({ key, expiredBy, updatedAt, ttl, links, details }: StoredEntry): void {
    const own = this.#detailsOf(key);
    if (!own || details?.stale) return;
    const slot = this.#slotOf(key);
    const left = Math.max(expiredBy - Date.now(), 1);
    if (own.spec.autoRefetch) {
      own.failures = own.strain = 0;
      this.table.entries.wakeIn(slot, left);
    } else {
      // A deadline that an input has brought forward ends the value, but not the source.
      const ownLeft = links.length > 0 ? Math.max(left, updatedAt + ttl - Date.now()) : left;
      this.table.entries.restart(slot, ttl, ownLeft + graceOf(own.spec.timing, ttl));
    }
  }

  /** The source has no value, or one whose deadline is not known here yet. */
  extend(key: string): void {
    const spec = this.specOf(key);
    if (spec && !spec.autoRefetch)
      this.table.entries.restart(this.#slotOf(key), spec.ttl, Infinity);
  }

  /** The source stays, to load again at the next read, or at once with `autoRefetch`. */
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

  /** The value's TTL has been cut short, so the source lasts only as long as its stale windows. */
  expire(key: string): void {
    const spec = this.specOf(key);
    if (!spec || spec.autoRefetch) return this.lostValue(key);
    const grace = graceOf(spec.timing, spec.ttl);
    if (grace > 0) this.table.entries.restart(this.#slotOf(key), spec.ttl, grace);
    else this.dropSettled([key]);
  }

  /** The keys of the sources with a cell's tag, or that depend on its key, directly or not. */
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
