import type { Core } from '../../cache/core';
import type { Settings } from '../../cache/settings';
import type { Entry } from '../../entries/entry';
import { PendingWrite, type InputChange } from '../../entries/pending-write';
import type { PendingWrites } from '../../entries/pending-writes';
import type { Kept } from '../../entries/tier';
import type { EventBus } from '../../events/event-bus';
import { zeroCounts, type Counts } from '../../events/stats';
import { BreakerOpen, closedError } from '../failures';

/** The cache that a tier serves. After `close`, the tier's remaining work no longer affects it. */
export class Host {
  readonly pending: PendingWrites;
  readonly bus: EventBus;
  counts: Counts;
  #atClose: { settings: Settings; bus: EventBus } | undefined;

  constructor(private readonly core: Core) {
    this.bus = core.bus;
    this.pending = core.pending;
    this.counts = core.counts;
  }

  get isClosed(): boolean {
    return !!this.#atClose;
  }

  get settings(): Settings {
    return (this.#atClose ?? this.core).settings;
  }

  /** Captures the settings before shutdown resets them, and sends later errors to `bus`. */
  close(bus: EventBus): void {
    this.#atClose = { settings: this.core.settings, bus };
    this.counts = zeroCounts();
  }

  /** Sends a failure to `ERROR`. `BreakerOpen` is not logged, since its cause already was. */
  report(error: unknown, key?: string): undefined {
    (this.#atClose ?? this).bus.reportError(error, key, error instanceof BreakerOpen);
    return undefined;
  }

  /** Cancels the loads that depend on a key which this cache has changed. */
  outdate(change: InputChange): void {
    if (this.pending.hasDependents(change.key))
      this.#changePending(() => this.pending.invalidateDependents(change));
  }

  /** Cancels the pending writes and loads that depend on a key, with their sources. */
  revokeDependents(key: string): void {
    this.#changePending(() => this.pending.invalidateDependents({ key, kind: 'revoked' }));
  }

  invalidateTag(tag: string, kept?: Kept): void {
    this.#changePending(() => this.pending.invalidateTag(tag, kept));
  }

  /** Cancels a key's pending writes and loads up to a rank, except the one being stored. */
  supersede(key: string, upTo: number, landing?: PendingWrite): void {
    if (this.pending.has(key))
      this.#changePending(() => this.pending.supersede(key, upTo, landing));
  }

  /** Cancels a pending write or load: its value is not stored, and no new reader joins it. */
  cancel(write: PendingWrite): void {
    this.#changePending(() => this.pending.discardValue(write));
  }

  decodeValue(entry: Entry): unknown {
    return this.core.pipeline.decodeValue(entry.key, entry.value, entry);
  }

  async deleteThroughMiddleware(key: string, rank: number): Promise<boolean> {
    // After close, the pipeline leads to a different tier, which this delete must not reach.
    if (this.isClosed) throw closedError(key);
    const write = this.pending.open(new PendingWrite(key, rank));
    return this.pending.closeAfter(write, () => this.core.pipeline.delete(key, write));
  }

  #changePending(change: () => unknown): void {
    if (this.isClosed) return;
    change();
    this.bus.deliver();
  }
}
