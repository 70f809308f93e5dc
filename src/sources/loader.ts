import { isReadable, type Entry, type SourceContext, type Spec } from '../entries/entry';
import type { Memory } from '../entries/memory';
import { ENTRY_LOAD, FILL, type Ticket } from '../entries/tickets';
import { isObject, RunCacheError, SourceFnError } from '../errors';
import type { EventBus } from '../events/event-bus';
import { AROUND_SOURCE } from '../middleware/middleware';
import type { Pipeline } from '../middleware/pipeline';
import type { Counts } from '../stats';
import { withDeadline } from '../time/timer';
import { Load } from './load';

/** Sources that start one another synchronously get a fresh stack at this depth. */
const MAX_NESTING = 64;

/** The parts of a cache that loads use. */
export interface LoadHost {
  readonly memory: Memory;
  /** Where sources are held: `memory` itself, unless there is a store. */
  readonly sources: Memory;
  readonly pipeline: Pipeline;
  readonly bus: EventBus;
  readonly counts: Counts;
  readonly loader: Loader;
  readonly refresher: { failed(load: Load, error: unknown): void; cancelled(load: Load): void };
  contextFor(load: Load): SourceContext;
}

/** Runs sources, and stores what they return unless something later has beaten it. */
export class Loader {
  readonly #host: LoadHost;
  readonly #onCancel = (load: Load) => this.#host.refresher.cancelled(load);
  #nesting = 0;

  constructor(host: LoadHost) {
    this.#host = host;
  }

  /** The newest load of a key that may still be stored. No other may be joined. */
  current(key: string): Load | undefined {
    let current: Load | undefined;
    for (const { load, state, written } of this.#host.memory.ticketsOn(key)) {
      if (load && state === 'live' && written === undefined && !(load as Load).doubts)
        current = load as Load;
    }
    return current;
  }

  /** Prepares a load. Mark it as needed, then `run` it: a source can cancel its own load at once. */
  create(spec: Spec, ticket: Ticket, previous: Entry | undefined): Load {
    return new Load(spec, ticket, previous, this.#onCancel);
  }

  /** Prepares a load by an entry's own source. */
  createFor(entry: Entry): Load {
    const { spec } = entry.details!;
    return this.create(spec, this.#host.memory.openTicket(spec, ENTRY_LOAD), entry);
  }

  /** The load under way for an entry, or else a new one by its own source. */
  join(entry: Entry): Load {
    return this.current(entry.key) ?? this.createFor(entry);
  }

  /** Starts a load, unless it has been started, and returns its result. */
  run(load: Load): Promise<unknown> {
    // A source's own calls may join its load before `#execute` has returned.
    if (load.hasStarted) return load.result ?? Promise.resolve().then(() => load.result);
    load.hasStarted = true;
    return (load.result = this.#execute(load));
  }

  async #execute(load: Load): Promise<unknown> {
    const { memory, sources, pipeline, counts, refresher, bus } = this.#host;
    const { ticket, previous } = load;
    const { key, order } = ticket;
    const calledAt = pipeline.isEmpty ? undefined : Date.now();
    let value: unknown;
    try {
      if (previous?.value !== undefined && load.staleValue === undefined) {
        const decoded = pipeline.decode(key, previous.value, previous);
        load.staleValue = pipeline.isEmpty ? decoded : await decoded;
      }
      if (this.#nesting >= MAX_NESTING) await Promise.resolve();

      try {
        value = await this.#produce(load);
      } catch (error) {
        // A source that stops because it is no longer wanted has not failed.
        if (!load.aborted || ticket.state === 'live' || load.readers > 0) {
          counts.loadFailures++;
          throw (load.failure = new SourceFnError(key, error));
        }
      }

      // A value that came from a shared store is written already.
      if ((value !== undefined || ticket.state === 'outdated') && ticket.written === undefined) {
        // To `get`, a value that was kept only for a stale window has been missing.
        ticket.unchanged =
          order === ENTRY_LOAD && isReadable(previous) && isSamePrimitive(value, load.staleValue);
        // The entry's metadata or TTL may have changed while its source ran.
        const spec =
          order === ENTRY_LOAD && ticket.state === 'live'
            ? (sources.read(key) ?? previous!).details!.spec
            : load.spec;
        const stored = pipeline.write(spec, value, ticket, calledAt);
        load.stored = typeof stored === 'boolean' ? stored : await stored;
      }
      return value;
    } catch (error) {
      const wasWanted = ticket.state === 'live';
      memory.tickets.close(ticket);
      if (wasWanted) refresher.failed(load, error);
      // A reader can have its value even if the cache cannot keep it.
      if (value === undefined || order > FILL || ticket.isRefresh || !isRefusal(error)) throw error;
      bus.report(error, key);
      return value;
    } finally {
      memory.tickets.close(ticket);
    }
  }

  #produce(load: Load): unknown {
    const { tier } = this.#host.pipeline;
    const { timing, key } = load.spec;
    const result = tier.load
      ? tier.load(load, () => this.#callSource(load))
      : this.#callSource(load);
    const timeout = timing?.timeout;
    if (!timeout) return result;
    const giveUp = () => {
      load.abort();
      throw new RunCacheError('TIMEOUT', `The source for '${key}' took over ${timeout} ms`, {
        key,
      });
    };
    return withDeadline(result, timeout, giveUp, load.readers > 0 || load.isRequested);
  }

  #callSource(load: Load): unknown {
    let source = load.spec.source!;
    for (const { middleware } of this.#host.pipeline.chain.links)
      source = middleware[AROUND_SOURCE]?.(source, load.spec.key) ?? source;
    this.#host.counts.loads++;
    this.#nesting++;
    try {
      return source(this.#host.contextFor(load));
    } finally {
      this.#nesting--;
    }
  }
}

function isRefusal(error: unknown): boolean {
  return (
    error instanceof RunCacheError && /^(LIMIT_EXCEEDED|STORE_FAILED|BAD_ENTRY)$/.test(error.code)
  );
}

function isSamePrimitive(a: unknown, b: unknown): boolean {
  // An object may be the same one and yet have been changed in place.
  return Object.is(a, b) && !isObject(a) && typeof a !== 'function';
}
