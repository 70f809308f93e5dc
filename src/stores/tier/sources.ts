import { Details, type Entry, type Spec } from '../../entries/entry';
import type { Ticket } from '../../entries/tickets';
import { graceOf } from '../../entries/timing';
import type { EVENT } from '../../events/events';
import { NO_SLOT, type Slot } from '../../structures/columns';
import { QuietMemory } from './near-cache';
import type { StoredEntry } from './stored-entry';

/** After this many reloads with no calm second between them, each waits: they may be causing one another. */
const MAX_QUICK_RELOADS = 32;
const CALM = 1000;
const PAUSE = 250;

/** The sources that `set` has registered in this process: entries whose values are in the store. */
export class Sources extends QuietMemory {
  /** Registered too lately to tell whether a notice from another cache is older. */
  readonly #unsettled = new Set<Spec>();
  readonly #reloads = new WeakMap<Details, { count: number; at: number }>();

  /** Told of a source that has gone, so that its load is not stored. */
  onDrop: ((key: string) => void) | undefined;

  protected override remove(
    slot: Slot,
    type: EVENT,
    order: number,
    cause?: object,
    ticket?: Ticket,
  ): void {
    const key = this.entries.table.key(slot);
    super.remove(slot, type, order, cause, ticket);
    this.bus.defer(() => this.onDrop?.(key));
  }

  specOf(key: string): Spec | undefined {
    return this.entries.table.size > 0 ? this.read(key)?.details!.spec : undefined;
  }

  /** `settled` resolves when the notices of all earlier changes have been heard. */
  register(spec: Spec, settled: Promise<unknown>): void {
    const { onDue } = this;
    // The caller decides when the first refresh is due.
    this.onDue = () => {};
    this.write(spec, undefined);
    this.onDue = onDue;
    const registered = this.specOf(spec.key)!;
    this.#unsettled.add(registered);
    void settled.then(() => this.#unsettled.delete(registered));
  }

  /** Drops sources on another cache's word, except those that may be newer than that word. */
  dropOlder(keys: readonly string[]): void {
    for (const key of keys) if (!this.#unsettled.has(this.specOf(key)!)) this.delete(key);
  }

  /** A stored entry with its source, or the source alone as an entry that has yet to load. */
  complete(key: string, stored: StoredEntry | undefined): Entry | undefined {
    const own = this.specOf(key);
    if (!own) return stored;
    if (!stored) return this.read(key);
    const { tags, dependencies, metadata } = stored.details?.spec ?? {};
    const details = new Details({ ...own, tags, dependencies, metadata }, stored.details?.recorded);
    details.stale = !!stored.details?.stale;
    return { ...stored, details };
  }

  /** Times a source by its stored value: to refresh at its deadline, or to end with it. */
  timeBy({ key, expiresAt, updatedAt, ttl, links, details }: StoredEntry): void {
    const slot = this.entries.table.size > 0 ? this.find(key) : NO_SLOT;
    if (slot === NO_SLOT || details?.stale) return;
    const own = this.entries.table.details(slot)!;
    const left = Math.max(expiresAt - Date.now(), 1);
    if (own.spec.autoRefetch) {
      own.failures = own.strain = 0;
      this.entries.wakeIn(slot, left);
    } else {
      // A deadline that an input has brought forward ends the value, but not the source.
      const ownLeft = links.length > 0 ? Math.max(left, updatedAt + ttl - Date.now()) : left;
      this.entries.restart(slot, ttl, ownLeft + graceOf(own.spec.timing, ttl));
    }
  }

  /** Another cache has stored a value, whose deadline is not known here yet. */
  extend(key: string): void {
    const spec = this.specOf(key);
    if (spec && !spec.autoRefetch) this.entries.restart(this.find(key), spec.ttl, Infinity);
  }

  lostValue(key: string, keepsSource: boolean): void {
    const details = this.read(key)?.details;
    if (!details) return;
    if (!keepsSource) return void this.delete(key);
    if (!details.spec.autoRefetch) return this.extend(key);
    const last = this.#reloads.get(details);
    const count = last && Date.now() - last.at < CALM ? last.count + 1 : 0;
    this.#reloads.set(details, { count, at: Date.now() });
    this.entries.wakeIn(this.find(key), count < MAX_QUICK_RELOADS ? 0 : PAUSE);
  }

  /** The keys of the sources with a tag, or of those that declare a dependency, directly or not. */
  relyingOn(kind: 'tag' | 'key', text: string): readonly string[] {
    const { tagged, dependents } = this.entries.relations;
    if (kind === 'tag') return tagged.get(text);
    const keys = new Set(dependents.get(text));
    for (const key of keys) for (const next of dependents.get(key)) keys.add(next);
    keys.delete(text);
    return [...keys];
  }
}
