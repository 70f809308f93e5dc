import type { Spec } from '../../../entries/entry';
import type { Load } from '../../../sources/load';
import type { Cell, Outcome } from '../../backend';
import { holdsFor, linkNames, linkTo } from '../records/links';
import { isKey, KEY, nameOf } from '../records/names';
import type { Link } from '../records/stored-entry';
import type { Transport } from '../transport/transport';
import type { Watchers } from '../transport/watchers';

/** How long a dead holder keeps others from loading a key. */
export const LEASE_SPAN = 3000;

/**
 * A load's hold on its key, and its links as they were before its source ran. It is also the fence:
 * any write or removal of the key ends it, and the load's write needs it.
 *
 *     free ──▶ held ──▶ loading ──▶ loaded ──▶ writing ──▶ written
 *
 * A request that fails leaves it `unknown`, since it may have been granted all the same.
 */
export class Lease {
  state: 'free' | 'unknown' | 'held' | 'loading' | 'loaded' | 'writing' | 'written' = 'free';
  readonly name: string;
  readonly links = new Map<string, Link>();
  /** The load's options, with the lists that it inherits. */
  spec: Spec;
  /** When it was last taken or renewed, as far as the store has confirmed. */
  renewedAt = 0;
  readonly #transport: Transport;
  readonly #watchers: Watchers;
  #calls: Promise<void> | undefined;

  /** `version` is its token, and names what the load writes. */
  constructor(
    readonly load: Load,
    readonly version: string,
    transport: Transport,
    watchers: Watchers,
  ) {
    this.name = nameOf(KEY, load.key);
    this.spec = load.spec;
    this.#transport = transport;
    this.#watchers = watchers;
  }

  get isLoading(): boolean {
    return this.state === 'loading' && this.load.isLive;
  }

  /** It is held, and nothing is on its way that a renewal could overtake. */
  get isRenewable(): boolean {
    const { state } = this;
    return !this.#calls && (state === 'held' || state === 'loading' || state === 'loaded');
  }

  /** Whether it went unrenewed for so long that it has run out, whatever else has happened. */
  get hasLapsed(): boolean {
    return Date.now() - this.renewedAt >= LEASE_SPAN;
  }

  take(): Promise<Outcome> {
    return this.#take(false, [], 0);
  }

  /** Reads the key and, if it has no entry, takes the lease and links the tags in the same step. */
  readOrTake(bytes: number): Promise<Outcome> {
    return this.#take(true, this.#transport.takesTags ? linkNames(this.spec) : [], bytes);
  }

  /** Notes a cell's mark before the source reads anything that the cell stands for. */
  async link(name: string): Promise<Cell> {
    const cell = await this.#call(this.#watchers.add(name, this, LEASE_SPAN, true));
    if (!this.links.has(name)) this.links.set(name, linkTo(name, cell));
    return cell;
  }

  /** Extends the lease and the links, and returns whether they all still hold. */
  async renew(): Promise<boolean> {
    const sentAt = Date.now();
    const links = [...this.links.values()];
    const inStep = this.#transport.takesTags && !links.some(({ name }) => isKey(name));
    const tags = inStep
      ? this.#watchers.step([...this.links.keys()], LEASE_SPAN, links)
      : undefined;
    const token = this.version;
    const command = { type: 'lease', token, span: LEASE_SPAN, isRenewal: true, tags } as const;
    const holds = async (link: Link) => holdsFor(link, await this.link(link.name)) > 0;
    const [{ applied }, ...held] = await Promise.all([
      this.#call(this.#transport.apply(this.name, command, true)),
      ...(inStep ? [] : links.map(holds)),
    ]);
    if (applied) this.renewedAt = sentAt;
    return applied && held.every(Boolean);
  }

  /** Resolves once none of its calls is on its way, to land after the write or the release. */
  quiet(): Promise<void> | undefined {
    return this.#calls;
  }

  async #take(unlessEntry: boolean, names: readonly string[], bytes: number): Promise<Outcome> {
    const tags = names.length > 0 ? this.#watchers.step(names, LEASE_SPAN) : undefined;
    const token = this.version;
    const command = { type: 'lease', token, span: LEASE_SPAN, unlessEntry, tags } as const;
    this.state = 'unknown';
    const outcome = await this.#call(this.#transport.apply(this.name, command, false, bytes));
    this.state = outcome.applied ? 'held' : 'free';
    this.renewedAt = Date.now();
    if (outcome.applied)
      names.forEach((name, index) => this.links.set(name, { name, mark: outcome.marks![index]! }));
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
