import type { Spec } from '../../../entries/entry';
import type { Load } from '../../../sources/load';
import type { Cell, Outcome } from '../../backend';
import { KEY, nameOf } from '../records/names';
import {
  holdsFor,
  linkNames,
  linksFrom,
  linksOf,
  linkTo,
  type CellLink,
  type StoredEntry,
} from '../records/stored-entry';
import type { Transport } from '../transport/transport';
import type { Watchers } from '../transport/watchers';

/**
 * A load's exclusive right to load its key, plus the versions that its tags and dependencies had
 * before the source ran. It also acts as a fencing token: any write or removal of the key ends the
 * lease, and the load's write applies only while the lease is held.
 *
 *     free ──▶ held ──▶ loading ──▶ loaded ──▶ writing ──▶ written
 *
 * If the request for the lease fails, the state is `unknown`: the store may still have granted it.
 */
export class Lease {
  readonly name: string;
  readonly links = new Map<string, CellLink>();
  /** The load's options, including the tags and dependencies inherited from the old entry. */
  spec: Spec;
  /** When the store last confirmed that the lease was taken or renewed. */
  renewedAt = 0;
  /** How long the lease lasts from `renewedAt`. */
  span = 0;
  /** When the last renewal that found the lease and all its links valid was sent. */
  confirmedAt = 0;
  /** Whether one of its dependencies has tags or dependencies of its own. */
  isDeep = false;
  /** The entry that the store held when the lease was taken. */
  replaces: StoredEntry | undefined;
  /** While it waited, another load of the key ended with a result that was not kept. */
  followsUnkept = false;
  /** The mark of the key's signal cell when it began to wait, on a store with no messages. */
  firstSignal: string | undefined;
  #state: 'free' | 'unknown' | 'held' | 'loading' | 'loaded' | 'writing' | 'written' = 'free';
  #calls: Promise<void> | undefined;

  /** `version` is both the lease token and the version of the entry that the load will write. */
  constructor(
    readonly load: Load,
    readonly version: string,
    private readonly transport: Transport,
    private readonly watchers: Watchers,
    private readonly nextSpan: () => number,
  ) {
    this.name = nameOf(KEY, load.key);
    this.spec = load.spec;
  }

  get state() {
    return this.#state;
  }

  /** Whether the store may still hold the lease for us. */
  get needsRelease(): boolean {
    return this.#state !== 'free' && this.#state !== 'written';
  }

  get hasRunSource(): boolean {
    return this.#state !== 'free' && this.#state !== 'unknown' && this.#state !== 'held';
  }

  get isLoading(): boolean {
    return this.#state === 'loading' && this.load.isLive;
  }

  /** Whether the lease is held, with no call in flight that a renewal could overtake. */
  get isRenewable(): boolean {
    const state = this.#state;
    return !this.#calls && (state === 'held' || state === 'loading' || state === 'loaded');
  }

  /** Whether the lease has certainly expired because it was not renewed in time. */
  get hasLapsed(): boolean {
    return Date.now() - this.renewedAt >= this.span;
  }

  take(): Promise<Outcome> {
    return this.#take([]);
  }

  /** Reads the key and, on a miss, takes the lease and notes the tag versions in the same step. */
  readOrTake(bytes: number, maxBodyBytes: number): Promise<Cell> {
    const names = linkNames(this.spec);
    const tags = this.transport.takesTags(names) ? names : [];
    return this.#take(tags, bytes, maxBodyBytes).then(({ before }) => before);
  }

  /** Records a tag's or dependency's version, before the source reads the data behind it. */
  async link(name: string): Promise<Cell> {
    const cell = await this.#call(this.watchers.add(name, this, this.nextSpan(), 'urgent'));
    if (!this.links.has(name)) this.links.set(name, linkTo(name, cell));
    this.isDeep ||= linksOf(cell).length > 0;
    return cell;
  }

  /** Renews the lease and its reverse-index entries. Returns whether all are still valid. */
  async renew(): Promise<boolean> {
    const sentAt = Date.now();
    const links = [...this.links.values()];
    const [names, span, token] = [[...this.links.keys()], this.nextSpan(), this.version];
    const tags = this.transport.takesTags(names)
      ? this.watchers.step(names, span, links)
      : undefined;
    const command = { type: 'lease', token, span, isRenewal: true, tags } as const;
    const holds = async (link: CellLink) => holdsFor(link, await this.link(link.name)) > 0;
    const [{ applied }, ...held] = await Promise.all([
      this.#call(this.transport.apply(this.name, command, 'urgent')),
      ...(tags ? [] : links.map(holds)),
    ]);
    if (applied) [this.renewedAt, this.span] = [sentAt, span];
    return applied && held.every(Boolean);
  }

  sourceStarted(): void {
    this.#state = 'loading';
  }

  sourceReturned(): void {
    this.#state = 'loaded';
  }

  async write<T extends { entry?: unknown }>(put: () => Promise<T>): Promise<T> {
    this.#state = 'writing';
    const written = await (this.#calls?.then(put) ?? put());
    if (written.entry) this.#state = 'written';
    return written;
  }

  /** Resolves once the lease has no call in flight that could land after the write or release. */
  quiet(): Promise<void> | undefined {
    return this.#calls;
  }

  async #take(names: readonly string[], bytes = 0, maxBodyBytes?: number): Promise<Outcome> {
    const [token, span] = [this.version, (this.span = this.nextSpan())];
    const tags = names.length > 0 ? this.watchers.step(names, span) : undefined;
    const unlessEntry = maxBodyBytes !== undefined;
    const command = { type: 'lease', token, span, unlessEntry, maxBodyBytes, tags } as const;
    this.#state = 'unknown';
    const outcome = await this.#call(this.transport.apply(this.name, command, 'normal', bytes));
    this.#state = outcome.applied ? 'held' : 'free';
    this.renewedAt = Date.now();
    if (outcome.applied)
      for (const link of linksFrom(names, outcome)) this.links.set(link.name, link);
    return outcome;
  }

  #call<T>(call: Promise<T>): Promise<T> {
    const calls = Promise.allSettled([this.#calls, call]).then(() => {
      if (this.#calls === calls) this.#calls = undefined;
    });
    this.#calls = calls;
    return call;
  }
}
