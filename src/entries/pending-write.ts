import type { Heartbeat } from '../platform/heartbeat';
import { EMPTY } from '../structures/multi-map';
import type { Ring } from '../structures/ring';
import { isLive, type Entry, type Spec } from './entry';

/** The lowest rank: a load by the entry's own source. Even expiry or eviction cancels it. */
export const OWN_LOAD = 0;
/** The rank of a `getOrSet` load: it survives eviction and expiry, but any write cancels it. */
export const FILL = 1;

/** A change to a key that has to cascade to its dependents. */
export interface InputChange {
  readonly key: string;
  /**
   * `appeared`: the key had no value, so only dependents that read it as missing are outdated.
   * `revoked`: the dependents are removed entirely, including their sources.
   */
  readonly kind: 'changed' | 'appeared' | 'evicted' | 'revoked';
  /** The write or removal that made the change, if it was a pending one. */
  readonly cause?: PendingWrite;
}

/** The part of a `Load` that memory needs. */
export interface PendingLoad extends PendingWrite {
  readonly isJoinable: boolean;
  readonly hasReaders: boolean;
  /** Whether its source is waiting for the result of that write. */
  waitsFor(write: PendingWrite): boolean;
  cancelled(): void;
}

/**
 * A write or removal that has been called but has not yet landed (been applied to the tier),
 * because middleware or a source is still running. Only `PendingWrites` changes its state:
 *
 *     live ──────────────▶ closed      it finished, or a later call cancelled it
 *       └──▶ outdated ──▶ closed      a dependency changed: its source is stored, but not its value
 */
export class PendingWrite {
  state: 'live' | 'outdated' | 'closed' = 'live';
  /** Invalidating any of these tags or dependencies cancels the write. */
  tags: readonly string[] = EMPTY;
  dependencies: readonly string[] = EMPTY;
  /** The keys that were read to produce its value, besides the declared dependencies. */
  recordedInputs: Set<string> | undefined;
  /** The options of the entry being overwritten, if it has tags or dependencies to inherit. */
  inherited: Spec | undefined;
  /** Its places in `PendingWrites`: among its key's writes, and its joinable loads. */
  writePlace: Ring<PendingWrite> | undefined;
  loadPlace: Ring<PendingLoad> | undefined;
  /** The tier has finished with the write, or it is closed. Its middleware may still be running. */
  hasLanded = false;
  /** Set if the write dies with the request that made it. */
  declare heartbeat?: Heartbeat;
  /** If its tags are computed from its value: the tag log's position when its source started. */
  declare tagsSince?: number;
  #onLanding: (() => void)[] | undefined;
  #onClose: (() => void)[] | undefined;

  // The fields below say how a write differs from a plain `set`. Subclasses set them.

  /** The value is the same primitive as before, so dependents are not invalidated. */
  declare readonly isUnchanged?: boolean;
  /** The deadline to keep, instead of starting a TTL. */
  declare readonly expiresAt?: number;
  /** When the TTL began, if that was before the write landed. */
  declare readonly ttlStart?: number;

  /**
   * A removal has no `spec`. When a write lands, it cancels the key's other pending writes of equal
   * or lower `rank`.
   */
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

  /** Whether its request has ended, in which case it will never land. */
  get isDead(): boolean {
    return !!this.heartbeat?.hasStopped;
  }

  /** Whether the application asked for this write or removal, rather than a read causing a load. */
  get isExplicit(): boolean {
    return this.rank > FILL;
  }

  /** Whether its source is wanted even without a value: a `set`'s, or a new `autoRefetch` one. */
  get installsSource(): boolean {
    return this.isExplicit ? !!this.spec?.source : this.rank === FILL && !!this.spec?.autoRefetch;
  }

  /** Whether it fires `REFETCH`. */
  get isRefresh(): boolean {
    return false;
  }

  /** This write as a load, if it runs a source. */
  get load(): PendingLoad | undefined {
    return undefined;
  }

  inputs(): readonly string[] {
    return this.recordedInputs ? [...this.dependencies, ...this.recordedInputs] : this.dependencies;
  }

  /** Whether it is ordered after another write: as a load that waits for it, or a later `set`. */
  follows(other: PendingWrite): boolean {
    if (this === other) return true;
    return this.load ? this.load.waitsFor(other) : other.isExplicit && this.rank > other.rank;
  }

  /** Called with the value after middleware, and again with the entry once a store has made it. */
  encoded?(value: unknown, entry?: Entry): void;

  /** Called if the entry's TTL changes while this write is pending. */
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

  /** Only `PendingWrites.close` should call this. */
  end(): void {
    this.state = 'closed';
    this.land();
    this.#onClose?.splice(0).forEach((callback) => callback());
  }
}

/** An atomic read-modify-write of one key, such as `incr`. It changes only the entry's value. */
export class InPlaceChange extends PendingWrite {
  declare readonly spec: Spec;
  override expiresAt: number | undefined = undefined;
  /** The entry that was read. A store accepts the write only if it still holds this entry. */
  base: Entry | undefined;
  /** Set by the store if its entry is not `base`, so that the update is retried. */
  hasConflict = false;
  #kept: { ttl: number } | undefined;

  /** Starts an attempt on what a read found, and returns the options to write with. */
  rebase(found: Entry | undefined): Spec {
    const entry = isLive(found) ? found : undefined;
    this.base = found;
    this.expiresAt = entry?.value === undefined ? undefined : entry.expiresAt;
    this.hasConflict = false;
    return (this.#kept = entry
      ? { key: entry.key, ttl: entry.ttl, ...entry.details?.spec }
      : this.spec);
  }

  /** After a conflict, the update keeps its place in the key's queue for the retry. */
  override land(): void {
    if (!this.hasConflict || this.isClosed) super.land();
  }

  override retimed(ttl: number, expiresAt: number): void {
    if (!this.#kept) return;
    this.#kept.ttl = ttl;
    this.expiresAt = expiresAt;
  }
}

/** Avoids `instanceof`, since a store may come from the package's other build (ESM or CJS). */
export function isInPlace(write: PendingWrite | undefined): write is InPlaceChange {
  return !!write?.retimed;
}
