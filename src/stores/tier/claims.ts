import { ignore } from '../../awaitable';
import { traceCascade, type InputChange } from '../../entries/cascade';
import type { PendingWrite } from '../../entries/pending-write';
import type { Load } from '../../sources/load';
import { MultiMap } from '../../structures/multi-map';
import { startTimer } from '../../time/timer';
import { Claim } from './claim';
import type { Parts } from './parts';

/** This cache's loads, as changes in the store wake them, put them in doubt or cancel them. */
export class Claims {
  readonly #parts: Parts;
  readonly #claims = new Map<PendingWrite, Claim>();
  readonly #exposed = new MultiMap<Claim>();
  readonly #waiters = new MultiMap<() => void>();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  of(call: PendingWrite): Claim | undefined {
    return this.#claims.get(call);
  }

  /** The claim ends with the load, which must be open. */
  open(load: Load): Claim {
    const claim = new Claim(this.#parts, load, this.#exposed);
    this.#claims.set(load, claim);
    load.onClose(() => {
      this.#claims.delete(load);
      claim.end();
      this.wake(claim.name);
    });
    return claim;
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

  /** A notice may be older than a claim, so only the store can say whether it broke it. */
  verify(name: string): void {
    for (const claim of this.#exposed.get(name)) void this.#verify(claim);
  }

  verifyAll(): void {
    for (const claim of this.#claims.values()) void this.#verify(claim);
  }

  /** Cancels the loads that a change of this cache's own has made wrong, without asking the store. */
  outdate(change: InputChange): void {
    this.#changePending(({ entries, pending }) => traceCascade(entries, pending, change));
  }

  /** Cancels a key's writes and loads up to an order, except the one that is landing. */
  supersede(key: string, upTo: number, landing?: PendingWrite): void {
    this.#changePending(({ pending }) => pending.supersede(key, upTo, landing));
  }

  /** No later reader joins the load, and it is not stored. */
  cancel(call: PendingWrite): void {
    this.#changePending(({ pending }) => pending.cancel(call, !call.isExplicit));
  }

  #changePending(change: (memory: Parts['core']['memory']) => unknown): void {
    const { core, isClosed } = this.#parts;
    // By then the cache's pending writes are another tier's.
    if (isClosed) return;
    change(core.memory);
    core.bus.deliver();
  }

  /** Until the store answers, no reader joins the load or one that may be using its result. */
  async #verify(claim: Claim): Promise<void> {
    if (!claim.isLoading) return;
    const { pending } = this.#parts.core.memory;
    const doubtful = new Set([claim.load]);
    for (const load of doubtful) {
      for (const dependent of pending.dependingOn(load.key))
        if (dependent.load) doubtful.add(dependent.load as Load);
    }
    const doubts = [...doubtful].map((load) => load.doubt());
    await claim.renew();
    // A load whose write has begun will learn its fate from that.
    if (claim.state === 'loading') for (const dispel of doubts) dispel();
  }
}
