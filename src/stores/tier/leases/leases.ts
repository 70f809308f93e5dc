import type { PendingWrite } from '../../../entries/pending-write';
import { StoreError } from '../../../errors';
import type { Pattern } from '../../../patterns/pattern';
import { startTimer } from '../../../platform/timer';
import type { Load } from '../../../sources/load';
import { MultiMap } from '../../../structures/multi-map';
import { ignore } from '../../../util/promises';
import type { Host } from '../host';
import { isKey, textOf } from '../records/names';
import { Window } from '../transport/window';
import type { Lease } from './lease';

/** The normal lease duration, and so how long a crashed holder blocks others from loading a key. */
const SPAN = 3000;
const LONGEST_SPAN = 60_000;
const RENEWALS_PER_SPAN = 4;
/** How often to check for leases that need renewing. */
const TICK = 125;

/**
 * Tracks and renews this cache's leases. Cancels a load that loses its lease, or one of whose tags
 * or dependencies is invalidated.
 */
export class Leases {
  /** Loads queue here to write, not in the transport, so that their leases keep being renewed. */
  readonly writes: Window;
  readonly #byLoad = new Map<PendingWrite, Lease>();
  /** For each cell, the leases that a change to it may invalidate. */
  readonly #byCell = new MultiMap<Lease>();
  readonly #waiters = new MultiMap<() => void>();
  #stopTimer: (() => void) | undefined;

  constructor(
    private readonly host: Host,
    maxWrites: number,
    private readonly giveBack: (lease: Lease) => void,
    private readonly checkDeepLinks: (lease: Lease) => Promise<boolean>,
  ) {
    this.writes = new Window(maxWrites);
  }

  /** Leases last longer when there are very many, or renewals alone would saturate the store. */
  readonly nextSpan = (): number => {
    // Count pending writes, since they include loads that have not asked for a lease yet.
    const crowding = (this.host.pending.size * 2) / this.writes.maxCells;
    return Math.min(SPAN * Math.max(Math.ceil(crowding), 1), LONGEST_SPAN);
  };

  of(load: PendingWrite): Lease | undefined {
    return this.#byLoad.get(load);
  }

  /** Tracks a lease until its load closes. The load must still be open. */
  add(lease: Lease): Lease {
    this.#byLoad.set(lease.load, lease);
    this.#byCell.add(lease.name, lease);
    this.#stopTimer ??= this.#renewLater();
    lease.load.onClose(() => this.end(lease));
    return lease;
  }

  /** Makes a later change to any of these cells trigger a check of the lease. */
  expose(lease: Lease, names: Iterable<string>): void {
    if (this.of(lease.load) === lease) for (const name of names) this.#byCell.add(name, lease);
  }

  end(lease: Lease): void {
    if (this.of(lease.load) !== lease) return;
    this.#byLoad.delete(lease.load);
    this.#byCell.delete(lease.name, lease);
    for (const name of lease.links.keys()) this.#byCell.delete(name, lease);
    if (this.#byLoad.size === 0) this.#stopTimer = void this.#stopTimer?.();
    if (lease.needsRelease) this.giveBack(lease);
    this.wake(lease.name);
  }

  /** Ends the leases on a key that a read took on a miss, if its caller never started the load. */
  endUnused(name: string): void {
    for (const lease of this.#byCell.get(name))
      if (lease.name === name && !lease.load.load) this.end(lease);
  }

  /** Cancels a load that lost its lease. Reports an error only if we failed to renew in time. */
  lost(lease: Lease): void {
    const { key } = lease.load;
    if (lease.hasLapsed) {
      const problem = `a loaded value was not stored, since its lease went unrenewed for ${lease.span} ms`;
      this.host.report(new StoreError(problem, { key }), key);
    }
    this.host.cancel(lease.load);
  }

  /**
   * Listens for a change to a cell. Call it before asking for the lease, so that a release in
   * between is not missed.
   */
  nextChange(name: string) {
    let wake = ignore;
    let stopTimer = ignore;
    const heard = new Promise<void>((resolve) => (wake = resolve));
    this.#waiters.add(name, wake);
    return {
      within: (delay: number) => ((stopTimer = startTimer(wake, delay, 'awaited')), heard),
      stop: () => (stopTimer(), this.#waiters.delete(name, wake)),
    };
  }

  /** Tells the loads that wait for a key's lease that its holder's result was not kept. */
  noteUnkept(name: string): void {
    for (const lease of this.#byCell.get(name)) if (lease.name === name) lease.followsUnkept = true;
  }

  wake(name: string): void {
    for (const wake of this.#waiters.get(name)) wake();
  }

  /**
   * Asks the store whether a change to a cell broke any lease. The invalidation message alone
   * cannot tell us, since it may be older than the lease.
   */
  verify(name: string): void {
    for (const lease of this.#byCell.get(name)) if (lease.isLoading) void this.#verify(lease);
  }

  /** Verifies the leases that may rely on a matching key, their own included. */
  verifyMatching(pattern: Pattern): void {
    const matches = (name: string) => isKey(name) && pattern.test(textOf(name));
    for (const lease of this.#byLoad.values()) {
      if (!lease.isLoading) continue;
      if (lease.isDeep || [lease.name, ...lease.links.keys()].some(matches))
        void this.#verify(lease);
    }
  }

  verifyAll(): void {
    for (const lease of this.#byLoad.values()) if (lease.isLoading) void this.#verify(lease);
  }

  /** Until the store answers, no new reader may join this load or any load that depends on it. */
  async #verify(lease: Lease): Promise<void> {
    const { pending } = this.host;
    const doubtful = new Set([lease.load]);
    for (const load of doubtful) {
      for (const dependent of pending.dependingOn(load.key))
        if (dependent.load) doubtful.add(dependent.load as Load);
    }
    const doubts = [...doubtful].map((load) => load.doubt());
    await this.#renew(lease);
    // If the write has begun, keep readers out: its outcome will show whether the load is valid.
    if (lease.state === 'loading') for (const dispel of doubts) dispel();
  }

  async #renew(lease: Lease): Promise<void> {
    const sentAt = Date.now();
    // Treat a failed renewal as a lost lease, since we may have missed an invalidation.
    const holds = await this.#holds(lease).catch((error) =>
      this.host.report(error, lease.load.key),
    );
    if (holds) lease.confirmedAt = Math.max(lease.confirmedAt, sentAt);
    else if (lease.isLoading) this.lost(lease);
  }

  #holds(lease: Lease): Promise<boolean> {
    if (!lease.isDeep || !lease.isLoading) return lease.renew();
    return Promise.all([lease.renew(), this.checkDeepLinks(lease)]).then((all) =>
      all.every(Boolean),
    );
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
