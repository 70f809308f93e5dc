import { ignore } from '../../awaitable';
import type { Spec } from '../../entries/entry';
import type { Load } from '../../sources/load';
import type { MultiMap } from '../../structures/multi-map';
import { startTimer } from '../../time/timer';
import type { Cell, Outcome } from '../backend';
import { holdsFor, linkNames, watch } from './links';
import { KEY, nameOf, watcherOf } from './names';
import type { Parts } from './parts';
import type { Link } from './stored-entry';

/** How long a dead holder keeps others from loading a key. */
const LEASE = 3000;
const RENEWAL = 750;

/**
 * A load's hold on its key: the lease, and the links as they were before its source ran. The lease
 * is also the fence: any write or removal of the key ends it, and the load's write needs it.
 */
export class Claim {
  readonly load: Load;
  readonly name: string;
  /** The lease's token, and the version of what the load writes. */
  readonly version: string;
  readonly links = new Map<string, Link>();
  /** The load's options, with the lists that it inherits. */
  spec: Spec;
  /** `writing` once its write is on its way, and `written` if that has applied. */
  state: 'waiting' | 'loading' | 'writing' | 'written' = 'waiting';
  readonly #parts: Parts;
  /** The claims that a change to each cell may break. */
  readonly #exposed: MultiMap<Claim>;
  #hasLease = false;
  #calls: Promise<void> = Promise.resolve();
  #stopRenewing = ignore;

  constructor(parts: Parts, load: Load, exposed: MultiMap<Claim>) {
    this.#parts = parts;
    this.#exposed = exposed;
    this.load = load;
    this.spec = load.spec;
    this.name = nameOf(KEY, load.key);
    this.version = parts.ids.next();
  }

  get isLoading(): boolean {
    return this.state === 'loading' && this.load.isLive;
  }

  /** Asks for the lease. */
  take(): Promise<Outcome> {
    return this.#call(async () => {
      // A request that fails may still have been granted.
      this.#hasLease = true;
      const outcome = await this.#lease();
      this.#hasLease = outcome.applied;
      return outcome;
    });
  }

  /** Makes ready for the source to run. */
  async begin(spec: Spec): Promise<void> {
    if (!this.load.isLive) return;
    this.spec = spec;
    this.#exposed.add(this.name, this);
    this.#renewLater();
    await Promise.all(linkNames(spec).map((name) => this.link(name)));
    this.state = 'loading';
  }

  /** Notes a cell's mark before the source reads anything that the cell stands for. */
  link(name: string): Promise<Cell> {
    return this.#call(async () => {
      const watcher = watcherOf(this.version, this.name);
      const { link, cell } = await watch(this.#parts, name, watcher, LEASE);
      if (!this.links.has(name)) this.links.set(name, link);
      if (!this.load.isClosed) this.#exposed.add(name, this);
      return cell;
    });
  }

  /** Renews the lease and the links, and cancels the load if any has gone. */
  async renew(): Promise<void> {
    if (!this.isLoading) return;
    const { load } = this;
    const holds = async (link: Link) => holdsFor(link, await this.link(link.name)) > 0;
    const checks = await Promise.all([
      this.#call(async () => (await this.#lease(true)).applied),
      ...[...this.links.values()].map(holds),
    ]).catch((error) => this.#parts.report(error, load.key));
    // With no word from the store, an invalidation may have been missed.
    if (!checks?.every(Boolean) && this.isLoading) this.#parts.claims.cancel(load);
  }

  /** Resolves once no call of the claim's is on its way, to land after its write or release. */
  quiet(): Promise<void> {
    return this.#calls;
  }

  /** Gives back what the load did not use. If that fails, the lease and the watchers run out. */
  end(): void {
    const { name, version: token, links } = this;
    const { announcer, remover, order } = this.#parts;
    this.#stopRenewing();
    for (const exposed of [name, ...links.keys()]) this.#exposed.delete(exposed, this);
    if (this.state === 'written') return;

    const release = async () => {
      // It must not overtake the load's own write.
      await Promise.all([this.quiet(), order.before([name])]);
      if (!this.#hasLease || this.state === 'written') return;
      await announcer.send({ type: 'release', token }, { type: 'release', name });
      // A write that failed may yet apply, and needs its watchers.
      if (this.state !== 'writing') await remover.unlink(name, token, [...links.keys()]);
    };
    order.track(release()).catch(ignore);
  }

  #lease(isRenewal?: boolean): Promise<Outcome> {
    const { name, version: token } = this;
    return this.#parts.connection.apply(name, { type: 'lease', token, span: LEASE, isRenewal });
  }

  #call<T>(task: () => Promise<T>): Promise<T> {
    const result = task();
    this.#calls = Promise.allSettled([this.#calls, result]).then(ignore);
    return result;
  }

  #renewLater(): void {
    this.#stopRenewing = startTimer(() => {
      this.#renewLater();
      void this.renew();
    }, RENEWAL);
  }
}
