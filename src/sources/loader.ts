import {
  isLive,
  optionsFor,
  specOf,
  withoutSource,
  type Entry,
  type SourceContext,
  type SourceFn,
  type Spec,
} from '../entries/entry';
import { FILL, OWN_LOAD } from '../entries/pending-write';
import type { PendingWrites, TagEffect } from '../entries/pending-writes';
import type { SourceTable, Tier } from '../entries/tier';
import type { Timing } from '../entries/timing';
import { RunCacheError } from '../errors';
import type { EventBus } from '../events/event-bus';
import type { Counts } from '../events/stats';
import { AROUND_SOURCE } from '../middleware/middleware';
import type { Pipeline } from '../middleware/pipeline';
import type { Heartbeat } from '../platform/heartbeat';
import { withDeadline } from '../platform/timer';
import { andThen, type Awaitable } from '../util/promises';
import { Load } from './load';

/** Sources that start one another synchronously continue on a fresh stack at this depth. */
const MAX_NESTING = 64;

/** The parts of a cache that loads use. */
export interface LoadHost {
  readonly tier: Tier;
  readonly pending: PendingWrites;
  readonly sources: SourceTable;
  readonly pipeline: Pipeline;
  readonly bus: EventBus;
  readonly counts: Counts;
  readonly loader: Loader;
  readonly refresher: {
    failed(load: Load, error: unknown): void;
    cancelled(load: Load): void;
    keepAlive(load: Load, work: Promise<unknown>, timing: Timing | undefined): void;
  };
  contextFor(load: Load): SourceContext;
}

/** Runs sources and stores their results, unless a later call has cancelled the load. */
export class Loader {
  readonly #onCancel = (load: Load) => this.host.refresher.cancelled(load);
  readonly #start = (load: Load) => this.#execute(load);
  #nesting = 0;

  constructor(private readonly host: LoadHost) {}

  /** The key's newest load that may still be stored, which is the only one a reader may join. */
  currentLoad(key: string): Load | undefined {
    return this.host.tier.inFlight.joinable(key) as Load | undefined;
  }

  /** Registers a load in call order before it runs, so that a later removal cancels it. */
  reserve(spec: Spec, rank: number, previous?: Entry): Load {
    return this.host.tier.inFlight.open(new Load(spec, rank, previous));
  }

  /**
   * Lets others join a load. Register its readers before calling `run`, because a source can cancel
   * its own load synchronously.
   */
  offer(load: Load): Load {
    load.offer(this.#onCancel);
    this.host.pending.offer(load);
    return load;
  }

  /** Reserves a load by an entry's own source. */
  reserveFor(entry: Entry): Load {
    return this.reserve(specOf(entry), OWN_LOAD, entry);
  }

  /** The load under way for an entry, or else a new one by its own source. */
  join(entry: Entry): Load {
    return this.currentLoad(entry.key) ?? this.offer(this.reserveFor(entry));
  }

  /** Offers a load, and cancels all other loads in flight for its key. */
  supersedeWith(load: Load): Load {
    this.offer(load).makeOverriding();
    for (const other of this.host.pending.on(load.key))
      if (other.load && other !== load) this.host.pending.discardValue(other);
    this.host.bus.deliver();
    return load;
  }

  /** Starts a load if it has not started, and returns its result. `spec` is the caller's own. */
  run(load: Load, spec = load.spec): Promise<unknown> {
    return load.hasStarted ? this.runLate(load, spec) : this.#resultOf(load, spec);
  }

  /**
   * `run` for a caller who may have come after the invalidation of a tag that is computed from the
   * value. Such a caller gets the successor's result, if there is one.
   */
  runLate(load: Load, spec = load.spec): Promise<unknown> {
    let result = this.#resultOf(load, spec);
    load.noteLateReader();
    if (load.spec.fromValue?.tags)
      result = result.then((value) => load.successor?.startOnce(this.#start) ?? value);
    return load.heartbeat ? this.#whileAlive(load, load.heartbeat, result, spec) : result;
  }

  #resultOf(load: Load, spec: Spec): Promise<unknown> {
    const result = load.startOnce(this.#start);
    if (load.heartbeat) this.host.refresher.keepAlive(load, result, spec.timing);
    return result;
  }

  /** Waits for another request's load, and runs one in its place if that request ends. */
  #whileAlive(load: Load, heartbeat: Heartbeat, result: Promise<unknown>, spec: Spec) {
    const takeOver = () =>
      this.run(load.successor ?? this.#replace(load, load.isByOwnSource ? load.spec : spec));
    // Newer runtimes reject a wait for an ended request's promise. Older ones leave it hanging.
    const outcome = result.catch((error) => (load.hasEnded ? Promise.reject(error) : takeOver()));
    return heartbeat.race(outcome, takeOver);
  }

  /** A reader has given up. If it was the last to need the load, the source is told to stop. */
  leave(load: Load): void {
    load.removeReader();
    if (!load.isAbandoned) return;
    if (load.successor) this.leave(load.successor);
    if (load.isLive) this.#cancel(load);
    else load.cancelled();
  }

  async #execute(load: Load): Promise<unknown> {
    const { pipeline, pending } = this.host;
    const calledAt = pipeline.isEmpty ? undefined : Date.now();
    let value: unknown;
    try {
      if (load.previous?.value !== undefined && load.staleValue === undefined) {
        const decoded = pipeline.decodeValue(load.key, load.previous.value, load.previous);
        load.replace(pipeline.isEmpty ? decoded : await decoded);
      }
      if (this.#nesting >= MAX_NESTING) await Promise.resolve();

      try {
        value = await this.#produce(load);
      } catch (error) {
        this.#sourceThrew(load, error);
      }

      const stored = this.#store(load, value, calledAt);
      if (typeof stored === 'boolean' ? stored : await stored) load.markStored();
      return value;
    } catch (error) {
      return this.#recover(load, value, error);
    } finally {
      load.finish();
      pending.close(load);
    }
  }

  /** Gets the value: from the source, or from another process if there is a shared store. */
  #produce(load: Load): unknown {
    const { tier } = this.host;
    const result = tier.load
      ? tier.load(load, () => this.#callSource(load))
      : this.#callSource(load);
    const timeout = load.spec.timing?.timeout;
    return timeout ? withTimeout(load, result, timeout) : result;
  }

  #callSource(load: Load): unknown {
    const { pipeline, pending, counts } = this.host;
    let source = load.spec.source as SourceFn;
    for (const { middleware } of pipeline.chain.links)
      source = middleware[AROUND_SOURCE]?.(source, load.key) ?? source;
    if (load.spec.fromValue?.tags) pending.expectTags(load);
    counts.loads++;
    this.#nesting++;
    try {
      return source(this.host.contextFor(load));
    } finally {
      load.releaseBatch();
      this.#nesting--;
    }
  }

  #sourceThrew(load: Load, error: unknown): void {
    // A source that stops because it is no longer wanted has not failed.
    if (load.isAborted && !load.isWanted) return;
    this.host.counts.loadFailures++;
    throw load.fail(error);
  }

  /** Returns whether it stored the value. */
  #store(load: Load, value: unknown, calledAt?: number): Awaitable<boolean> {
    // A value adopted from a shared store is there already.
    if (load.encodedResult) return false;
    if (value === undefined) return this.#storeNothing(load, calledAt);
    const derived = load.spec.fromValue && optionsFor(value, load.spec.fromValue);
    if (!derived?.tags) return this.#write(load, value, calledAt, derived);
    return this.#learnTags(load, derived.tags).then(() =>
      this.#write(load, value, calledAt, derived),
    );
  }

  #storeNothing(load: Load, calledAt?: number): Awaitable<boolean> {
    // An outdated load still installs its source.
    if (load.state === 'outdated') return this.#write(load, undefined, calledAt);
    if (!load.isLive || load.isAborted || this.host.pipeline.isDisabled) return false;
    return andThen(this.host.tier.dropExpired(load), () => false);
  }

  #write(load: Load, value: unknown, calledAt?: number, derived?: Partial<Spec>) {
    if (derived?.ttl === 0 || this.#hasGivenWay(load)) return false;
    load.produced(value);
    const spec = this.#specToStore(load);
    return this.host.pipeline.write(
      derived ? { ...spec, ...derived } : spec,
      value,
      load,
      calledAt,
    );
  }

  /** An outdated read-through call installs its source only if nothing has taken its place. */
  #hasGivenWay({ key, state, isExplicit }: Load): boolean {
    if (state !== 'outdated' || isExplicit) return false;
    return this.host.pending.on(key).length > 1 || isLive(this.host.sources.read(key));
  }

  #specToStore(load: Load): Spec {
    const { spec } = load;
    if (spec.dropsSource) return withoutSource(spec);
    if (!load.isByOwnSource || !load.isLive) return spec;
    // The entry's metadata or TTL may have changed while its source ran.
    return (this.host.sources.read(spec.key) ?? load.previous)?.details?.spec ?? spec;
  }

  /** Rethrows a load's failure, unless it has a value for a reader that the cache cannot keep. */
  #recover(load: Load, value: unknown, error: unknown): unknown {
    const wasLive = load.isLive;
    this.host.pending.close(load);
    if (wasLive) this.host.refresher.failed(load, error);
    if (value === undefined || load.isExplicit || load.isRefresh || !isRefusal(error)) throw error;
    this.host.bus.reportError(error, load.key);
    return value;
  }

  /** Cancels a load if a tag of its value has been invalidated since its source began. */
  async #learnTags(load: Load, tags: readonly string[]): Promise<void> {
    const isBeatenElsewhere = await this.host.tier.linkTags?.(load, tags);
    const effect = this.host.pending.learnTags(load, tags) ?? (isBeatenElsewhere && 'outdated');
    // Replace it even with no readers yet: a caller who has joined may still be in middleware.
    if (effect && !load.isAborted) this.#replace(load, load.spec, effect);
  }

  /** Cancels a load, and offers its callers a new one. An outdated `set` keeps its source. */
  #replace(load: Load, spec: Spec, effect: TagEffect = 'removed'): Load {
    const next = this.offer(this.reserve(spec, Math.min(load.rank, FILL), load.previous));
    if (!load.handOver(next)) this.host.pending.close(next);
    this.#cancel(load, effect);
    return next;
  }

  #cancel(load: Load, effect: TagEffect = 'removed'): void {
    if (effect === 'removed') this.host.pending.cancel(load);
    else this.host.pending.discardValue(load);
    this.host.bus.deliver();
  }
}

function withTimeout(load: Load, result: unknown, timeout: number): Promise<unknown> {
  const { key } = load;
  const giveUp = () => {
    load.abort();
    throw new RunCacheError('TIMEOUT', `The source for '${key}' took over ${timeout} ms`, { key });
  };
  const isAwaited = load.hasReaders || load.isRequested;
  return withDeadline(result, timeout, giveUp, isAwaited ? 'awaited' : 'background');
}

function isRefusal(error: unknown): boolean {
  return (
    error instanceof RunCacheError && /^(LIMIT_EXCEEDED|STORE_FAILED|BAD_ENTRY)$/.test(error.code)
  );
}
