import { ignore } from '../../../awaitable';
import type { PendingWrite } from '../../../entries/pending-write';
import { StoreError } from '../../../errors';
import type { Load } from '../../../sources/load';
import { MultiMap } from '../../../structures/multi-map';
import { startTimer } from '../../../time/timer';
import type { Host } from '../host';
import { Window } from '../transport/window';
import type { Lease } from './lease';

/** How long a dead holder keeps others from loading a key. */
const SPAN = 3000;
const LONGEST_SPAN = 60_000;
const RENEWALS_PER_SPAN = 4;
/** Leases are looked at this often. */
const TICK = 125;

/** This cache's leases: it renews them, and cancels a load whose lease or links have gone. */
export class Leases {
  readonly #host: Host;
  readonly #giveBack: (lease: Lease) => void;
  readonly #byLoad = new Map<PendingWrite, Lease>();
  /** The leases that a change to each cell may break. */
  readonly #byCell = new MultiMap<Lease>();
  readonly #waiters = new MultiMap<() => void>();
  /** Loads wait here for their turn to write, where their leases are still renewed. */
  readonly #writes: Window;
  #stopTimer: (() => void) | undefined;

  constructor(host: Host, maxWrites: number, giveBack: (lease: Lease) => void) {
    this.#host = host;
    this.#writes = new Window(maxWrites);
    this.#giveBack = giveBack;
  }

  /** Longer while there are very many, or the store would have time for nothing but renewals. */
  readonly nextSpan = (): number => {
    // Pending writes include the loads that have yet to ask for a lease.
    const crowding = (this.#host.core.memory.pending.size * 2) / this.#writes.maxCells;
    return Math.min(SPAN * Math.max(Math.ceil(crowding), 1), LONGEST_SPAN);
  };

  of(load: PendingWrite): Lease | undefined {
    return this.#byLoad.get(load);
  }

  /** The lease ends with its load, which must be open. */
  add(lease: Lease): Lease {
    this.#byLoad.set(lease.load, lease);
    this.#byCell.add(lease.name, lease);
    this.#stopTimer ??= this.#renewLater();
    lease.load.onClose(() => this.end(lease));
    return lease;
  }

  /** From now on, a change to one of its links puts it in doubt. */
  expose(lease: Lease, names: Iterable<string>): void {
    if (this.of(lease.load) === lease) for (const name of names) this.#byCell.add(name, lease);
  }

  end(lease: Lease): void {
    if (this.of(lease.load) !== lease) return;
    this.#byLoad.delete(lease.load);
    this.#byCell.delete(lease.name, lease);
    for (const name of lease.links.keys()) this.#byCell.delete(name, lease);
    if (this.#byLoad.size === 0) this.#stopTimer = void this.#stopTimer?.();
    if (lease.state !== 'free' && lease.state !== 'written') this.#giveBack(lease);
    this.wake(lease.name);
  }

  /** Ends those on a key that were taken by a read whose caller has not gone on to load. */
  endUnused(name: string): void {
    for (const lease of this.#byCell.get(name))
      if (lease.name === name && !lease.load.load) this.end(lease);
  }

  /** Runs a load's write in its turn. */
  write<T>(lease: Lease, bytes: number, put: () => Promise<T>): Promise<T> {
    return new Promise((resolve) => {
      const start = () => {
        lease.state = 'writing';
        const written = lease.quiet()?.then(put) ?? put();
        const leave = () => this.#writes.leave(turn);
        written.then(leave, leave);
        resolve(written);
      };
      const turn = { cells: 1, bytes, start };
      this.#writes.enter(turn);
    });
  }

  /** Gives up a load whose lease has gone. That is an error only if it ran out here. */
  lost(lease: Lease): void {
    const { key } = lease.load;
    if (lease.hasLapsed) {
      const problem = `a loaded value was not stored, since its lease went unrenewed for ${lease.span} ms`;
      this.#host.report(new StoreError(problem, { key }), key);
    }
    this.#host.cancel(lease.load);
  }

  /** Listens from before the lease is asked for, so that its end cannot slip by. */
  nextChange(name: string) {
    let wake = ignore;
    let stopTimer = ignore;
    const heard = new Promise<void>((resolve) => (wake = resolve));
    this.#waiters.add(name, wake);
    return {
      within: (delay: number) => ((stopTimer = startTimer(wake, delay, true)), heard),
      stop: () => (stopTimer(), this.#waiters.delete(name, wake)),
    };
  }

  wake(name: string): void {
    for (const wake of this.#waiters.get(name)) wake();
  }

  /** A notice may be older than a lease, so only the store can say whether it broke it. */
  verify(name: string): void {
    for (const lease of this.#byCell.get(name)) if (lease.isLoading) void this.#verify(lease);
  }

  verifyAll(): void {
    for (const lease of this.#byLoad.values()) if (lease.isLoading) void this.#verify(lease);
  }

  /** Until the store answers, no reader joins the load or one that may be using its result. */
  async #verify(lease: Lease): Promise<void> {
    const { pending } = this.#host.core.memory;
    const doubtful = new Set([lease.load]);
    for (const load of doubtful) {
      for (const dependent of pending.dependingOn(load.key))
        if (dependent.load) doubtful.add(dependent.load as Load);
    }
    const doubts = [...doubtful].map((load) => load.doubt());
    await this.#renew(lease);
    // A load whose write has begun will learn its fate from that.
    if (lease.state === 'loading') for (const dispel of doubts) dispel();
  }

  async #renew(lease: Lease): Promise<void> {
    // With no word from the store, an invalidation may have been missed.
    const holds = await lease.renew().catch((error) => this.#host.report(error, lease.load.key));
    if (!holds && lease.isLoading) this.lost(lease);
  }

  #renewLater(): () => void {
    return startTimer(() => {
      this.#stopTimer = this.#renewLater();
      const nextLook = Date.now() + TICK;
      for (const lease of this.#byLoad.values()) {
        const isDue = lease.renewedAt + lease.span / RENEWALS_PER_SPAN <= nextLook;
        if (isDue && lease.isRenewable) void this.#renew(lease);
      }
    }, TICK);
  }
}
