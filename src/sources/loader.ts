import {
  optionsFor,
  withoutSource,
  type Entry,
  type SourceContext,
  type Spec,
} from '../entries/entry';
import { FILL, OWN_LOAD } from '../entries/pending-write';
import type { PendingWrites } from '../entries/pending-writes';
import type { SourceTable, Tier } from '../entries/tier';
import type { Timing } from '../entries/timing';
import { RunCacheError, SourceFnError } from '../errors';
import type { EventBus } from '../events/event-bus';
import type { Counts } from '../events/stats';
import { AROUND_SOURCE } from '../middleware/middleware';
import type { Pipeline } from '../middleware/pipeline';
import type { Heartbeat } from '../platform/heartbeat';
import { withDeadline } from '../platform/timer';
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

/**
 * Runs sources and stores their results, unless a later write or removal has cancelled the load.
 */
export class Loader {
  readonly #host: LoadHost;
  readonly #onCancel = (load: Load) => this.#host.refresher.cancelled(load);
  readonly #start = (load: Load) => this.#execute(load);
  /** The error of each load whose source failed, as opposed to its middleware. */
  readonly #failures = new WeakMap<Load, SourceFnError>();
  #nesting = 0;

  constructor(host: LoadHost) {
    this.#host = host;
  }

  /** The key's newest load that may still be stored, which is the only one a reader may join. */
  currentLoad(key: string): Load | undefined {
    return this.#host.tier.joinable(key) as Load | undefined;
  }

  /** Registers a load in call order before it runs, so that a later removal cancels it. */
  reserve(spec: Spec, rank: number, previous?: Entry): Load {
    return this.#host.tier.open(new Load(spec, rank, previous));
  }

  /**
   * Lets others join a load. Register its readers before calling `run`, because a source can cancel
   * its own load synchronously.
   */
  offer(load: Load): Load {
    load.confirm(this.#onCancel);
    this.#host.pending.offer(load);
    return load;
  }

  /** Reserves a load by an entry's own source. */
  reserveFor(entry: Entry): Load {
    return this.reserve(entry.details!.spec, OWN_LOAD, entry);
  }

  /** The load under way for an entry, or else a new one by its own source. */
  join(entry: Entry): Load {
    return this.currentLoad(entry.key) ?? this.offer(this.reserveFor(entry));
  }

  /** Offers a load, and cancels all other loads in flight for its key. */
  supersedeWith(load: Load): Load {
    this.offer(load).makeOverriding();
    for (const other of this.#host.pending.on(load.key))
      if (other.load && other !== load) this.#host.pending.discardValue(other);
    this.#host.bus.deliver();
    return load;
  }

  /**
   * Starts a load if it has not started, and returns its result. `isLate` means that the caller
   * joined after the start, perhaps after the invalidation of a tag that is computed from the
   * value. Such a caller gets the successor's result, if there is one. `spec` is the caller's own.
   */
  run(load: Load, isLate = load.hasStarted, spec = load.spec): Promise<unknown> {
    let result = load.startOnce(this.#start);
    load.isShared ||= isLate;
    if (load.heartbeat) this.#host.refresher.keepAlive(load, result, spec.timing);
    if (!isLate) return result;
    if (load.spec.fromValue?.tags)
      result = result.then((value) => load.successor?.startOnce(this.#start) ?? value);
    return load.heartbeat ? this.#whileAlive(load, load.heartbeat, result, spec) : result;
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

  /** What the source threw, if that is why a load failed with `error`. */
  causeOf(load: Load, error: unknown): unknown {
    return (this.#failures.get(load.successor ?? load) ?? { cause: error }).cause;
  }

  async #execute(load: Load): Promise<unknown> {
    const { previous } = load;
    const calledAt = this.#host.pipeline.isEmpty ? undefined : Date.now();
    let value: unknown;
    try {
      if (previous?.value !== undefined && load.staleValue === undefined) {
        const decoded = this.#host.pipeline.decodeValue(load.key, previous.value, previous);
        load.replace(this.#host.pipeline.isEmpty ? decoded : await decoded);
      }
      if (this.#nesting >= MAX_NESTING) await Promise.resolve();

      try {
        value = await this.#produce(load);
      } catch (error) {
        // A source that stops because it is no longer wanted has not failed.
        if (!load.isAborted || load.isWanted) throw this.#fail(load, error);
      }

      // A value adopted from a shared store is already encoded, and needs no write.
      if ((value !== undefined || load.state === 'outdated') && !load.encodedResult) {
        const derived =
          value === undefined
            ? value
            : load.spec.fromValue && optionsFor(value, load.spec.fromValue);
        if (derived?.tags) await this.#learnTags(load, derived.tags);
        if (derived?.ttl === 0) return value;
        load.produced(value);
        const spec = this.#specToStore(load);
        const stored = this.#host.pipeline.write(
          derived ? { ...spec, ...derived } : spec,
          value,
          load,
          calledAt,
        );
        load.finish(typeof stored === 'boolean' ? stored : await stored);
      }
      return value;
    } catch (error) {
      const wasLive = load.isLive;
      this.#host.pending.close(load);
      if (wasLive) this.#host.refresher.failed(load, error);
      // A reader can have its value even if the cache cannot keep it.
      if (value === undefined || load.isExplicit || load.isRefresh || !isRefusal(error))
        throw error;
      this.#host.bus.reportError(error, load.key);
      return value;
    } finally {
      load.hasEnded = true;
      load.releaseBatch();
      this.#host.pending.close(load);
    }
  }

  /** Cancels a load if a tag of its value has been invalidated since its source began. */
  async #learnTags(load: Load, tags: readonly string[]): Promise<void> {
    const isBeatenElsewhere = await this.#host.tier.linkTags?.(load, tags);
    if (!this.#host.pending.learnTags(load, tags, load.tagsSince) && !isBeatenElsewhere) return;
    // Replace it even with no readers yet: a caller who has joined may still be in middleware.
    if (!load.isAborted) this.#replace(load, load.spec);
  }

  /** Cancels a load, and offers its callers a new one. */
  #replace(load: Load, spec: Spec): Load {
    const next = this.reserve(spec, Math.min(load.rank, FILL), load.previous);
    (load.successor = this.offer(next)).addReader();
    // The new load may store its value only if it is sure to run, and cannot bring back an entry
    // that another call has removed.
    if (!load.isShared || !load.isLive || load.isExplicit) this.#host.pending.close(next);
    this.#cancel(load);
    return next;
  }

  #cancel(load: Load): void {
    this.#host.pending.cancel(load);
    this.#host.bus.deliver();
  }

  #produce(load: Load): unknown {
    const { tier } = this.#host;
    const { key } = load.spec;
    const result = tier.load
      ? tier.load(load, () => this.#callSource(load))
      : this.#callSource(load);
    const timeout = load.spec.timing?.timeout;
    if (!timeout) return result;
    const giveUp = () => {
      load.abort();
      throw new RunCacheError('TIMEOUT', `The source for '${key}' took over ${timeout} ms`, {
        key,
      });
    };
    const isAwaited = load.hasReaders || load.isRequested;
    return withDeadline(result, timeout, giveUp, isAwaited ? 'awaited' : 'background');
  }

  #callSource(load: Load): unknown {
    let source = load.spec.source!;
    for (const { middleware } of this.#host.pipeline.chain.links)
      source = middleware[AROUND_SOURCE]?.(source, load.key) ?? source;
    if (load.spec.fromValue?.tags) load.tagsSince = this.#host.pending.startTagLog();
    this.#host.counts.loads++;
    this.#nesting++;
    try {
      return source(this.#host.contextFor(load));
    } finally {
      load.releaseBatch();
      this.#nesting--;
    }
  }

  #fail(load: Load, cause: unknown): SourceFnError {
    const failure = new SourceFnError(load.key, cause);
    this.#host.counts.loadFailures++;
    this.#failures.set(load, failure);
    return failure;
  }

  #specToStore(load: Load): Spec {
    const { spec } = load;
    if (spec.dropsSource) return withoutSource(spec);
    if (!load.isByOwnSource || !load.isLive) return spec;
    // The entry's metadata or TTL may have changed while its source ran.
    return (this.#host.sources.read(spec.key) ?? load.previous!).details!.spec;
  }
}

function isRefusal(error: unknown): boolean {
  return (
    error instanceof RunCacheError && /^(LIMIT_EXCEEDED|STORE_FAILED|BAD_ENTRY)$/.test(error.code)
  );
}
