import { EMPTY } from '../structures/multi-map';
import type { Ring } from '../structures/ring';
import type { Entry, Spec } from './entry';

/** The rank of a load by an entry's own source: whatever happens to the entry cancels it. */
export const OWN_LOAD = 0;
/** The rank of a load by `getOrSet`: it outlives eviction and expiry, but yields to any write. */
export const FILL = 1;

/** What memory needs of a source's run. */
export interface PendingLoad extends PendingWrite {
  readonly isJoinable: boolean;
  readonly hasReaders: boolean;
  /** Whether its source is waiting for the result of that write. */
  waitsFor(write: PendingWrite): boolean;
  cancelled(): void;
}

/**
 * A write or removal that has been called but has not landed, as middleware or a source runs.
 * Only `PendingWrites` changes its state:
 *
 *     live ──────────────▶ closed      it ended, or something later beat it
 *       └──▶ outdated ──▶ closed      an input changed: its source is installed, but not its value
 */
export class PendingWrite {
  state: 'live' | 'outdated' | 'closed' = 'live';
  /** An invalidation of any of these cancels it. */
  tags: readonly string[] = EMPTY;
  dependencies: readonly string[] = EMPTY;
  /** The keys that its value was made from, beyond those that it declares. */
  recordedInputs: Set<string> | undefined;
  /** The options of the entry that it overwrites, if that has lists to keep. */
  inherited: Spec | undefined;
  /** Its places in `PendingWrites`: among its key's writes, and among the loads to be joined. */
  writePlace: Ring<PendingWrite> | undefined;
  loadPlace: Ring<PendingLoad> | undefined;
  /** The tier is done with it, or it is closed. Its middleware may still be running. */
  hasLanded = false;
  /** On Workers, the time by which its next heartbeat is due. */
  declare aliveUntil?: number;
  #onLanding: (() => void)[] | undefined;
  #onClose: (() => void)[] | undefined;

  // How it differs from a plain `set`. Each subclass sets its own.

  /** It fires `REFETCH`. */
  declare readonly isRefresh?: boolean;
  /** The value is the same primitive as before, so dependents stay. */
  declare readonly isUnchanged?: boolean;
  /** The deadline to keep, instead of starting a TTL. */
  declare readonly expiresAt?: number;
  /** When the TTL began, if that was before the write landed. */
  declare readonly ttlStart?: number;

  /** A removal has no `spec`. A write that lands cancels those on its key that do not outrank it. */
  constructor(
    readonly key: string,
    readonly rank: number,
    readonly spec?: Spec,
  ) {}

  get isLive(): boolean {
    return this.state === 'live';
  }

  get isClosed(): boolean {
    return this.state === 'closed';
  }

  /** Its request has ended, so it will never land. */
  get isDead(): boolean {
    return !!this.aliveUntil && this.aliveUntil < Date.now();
  }

  /** The application called for this change, rather than read a key that had to be loaded. */
  get isExplicit(): boolean {
    return this.rank > FILL;
  }

  /** Set if a source is run for it. */
  get load(): PendingLoad | undefined {
    return undefined;
  }

  inputs(): readonly string[] {
    return this.recordedInputs ? [...this.dependencies, ...this.recordedInputs] : this.dependencies;
  }

  /** Its value has come through the middleware; and later, a store has made an entry of it. */
  encoded?(value: unknown, entry?: Entry): void;

  /** The entry's TTL has been changed while this was on its way. */
  retimed?(ttl: number, expiresAt: number): void;

  land(): void {
    this.hasLanded = true;
    this.#onLanding?.splice(0).forEach((callback) => callback());
  }

  /** Resolves once it has landed or closed. */
  landing(): Promise<void> {
    return new Promise((resolve) =>
      this.hasLanded ? resolve() : (this.#onLanding ??= []).push(resolve),
    );
  }

  onClose(callback: () => void): void {
    if (this.isClosed) callback();
    else (this.#onClose ??= []).push(callback);
  }

  /** For `PendingWrites.close`. */
  end(): void {
    this.state = 'closed';
    this.land();
    this.#onClose?.splice(0).forEach((callback) => callback());
  }
}
