import type { Spec } from '../../../entries/entry';
import type { Load } from '../../../sources/load';
import type { Cell, Outcome } from '../../backend';
import { holdsFor, linkNames, linkTo } from '../records/links';
import { KEY, nameOf } from '../records/names';
import type { Link } from '../records/stored-entry';
import type { Transport } from '../transport/transport';
import type { Watchers } from '../transport/watchers';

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
  /** How long it lasts from then. */
  span = 0;
  readonly #nextSpan: () => number;
  readonly #transport: Transport;
  readonly #watchers: Watchers;
  #calls: Promise<void> | undefined;

  /** `version` is its token, and names what the load writes. */
  constructor(
    readonly load: Load,
    readonly version: string,
    transport: Transport,
    watchers: Watchers,
    nextSpan: () => number,
  ) {
    this.#nextSpan = nextSpan;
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
    return Date.now() - this.renewedAt >= this.span;
  }

  take(): Promise<Outcome> {
    return this.#take([]);
  }

  /** Reads the key and, if it has no entry, takes the lease and links the tags in the same step. */
  readOrTake(bytes: number, maxBodyBytes: number): Promise<Outcome> {
    const names = linkNames(this.spec);
    return this.#take(this.#transport.takesTags(names) ? names : [], bytes, maxBodyBytes);
  }

  /** Notes a cell's mark before the source reads anything that the cell stands for. */
  async link(name: string): Promise<Cell> {
    const cell = await this.#call(this.#watchers.add(name, this, this.#nextSpan(), true));
    if (!this.links.has(name)) this.links.set(name, linkTo(name, cell));
    return cell;
  }

  /** Extends the lease and the links, and returns whether they all still hold. */
  async renew(): Promise<boolean> {
    const sentAt = Date.now();
    const links = [...this.links.values()];
    const [names, span, token] = [[...this.links.keys()], this.#nextSpan(), this.version];
    const tags = this.#transport.takesTags(names)
      ? this.#watchers.step(names, span, links)
      : undefined;
    const command = { type: 'lease', token, span, isRenewal: true, tags } as const;
    const holds = async (link: Link) => holdsFor(link, await this.link(link.name)) > 0;
    const [{ applied }, ...held] = await Promise.all([
      this.#call(this.#transport.apply(this.name, command, true)),
      ...(tags ? [] : links.map(holds)),
    ]);
    if (applied) [this.renewedAt, this.span] = [sentAt, span];
    return applied && held.every(Boolean);
  }

  /** Resolves once none of its calls is on its way, to land after the write or the release. */
  quiet(): Promise<void> | undefined {
    return this.#calls;
  }

  async #take(names: readonly string[], bytes = 0, maxBodyBytes?: number): Promise<Outcome> {
    const [token, span] = [this.version, (this.span = this.#nextSpan())];
    const tags = names.length > 0 ? this.#watchers.step(names, span) : undefined;
    const unlessEntry = maxBodyBytes !== undefined;
    const command = { type: 'lease', token, span, unlessEntry, maxBodyBytes, tags } as const;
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
