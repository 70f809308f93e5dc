import type { Entry, SourceContext, Spec } from '../entries/entry';
import type { Memory } from '../entries/memory';
import { ENTRY_LOAD, type Ticket } from '../entries/tickets';
import { isObject, SourceFnError } from '../errors';
import type { Pipeline } from '../middleware/pipeline';
import { Load } from './load';

/** Sources that start one another synchronously get a fresh stack at this depth. */
const MAX_NESTING = 64;

export interface LoaderHooks {
  context: (load: Load, staleValue: unknown) => SourceContext;
  /** A load that was still wanted has failed. */
  failed: (load: Load, error: unknown) => void;
  cancelled: (load: Load) => void;
}

/** Runs sources, and stores what they return unless something later has beaten it. */
export class Loader {
  readonly #memory: Memory;
  readonly #pipeline: Pipeline;
  readonly #hooks: LoaderHooks;
  #nesting = 0;

  constructor(memory: Memory, pipeline: Pipeline, hooks: LoaderHooks) {
    this.#memory = memory;
    this.#pipeline = pipeline;
    this.#hooks = hooks;
  }

  /** The newest load of a key that may still be stored. No other may be joined. */
  current(key: string): Load | undefined {
    let current: Load | undefined;
    for (const { load, state, written } of this.#memory.ticketsOn(key)) {
      if (load && state === 'live' && written === undefined) current = load as Load;
    }
    return current;
  }

  /** Prepares a load. Mark it as needed, then `run` it: a source can cancel its own load at once. */
  create(spec: Spec, ticket: Ticket, previous: Entry | undefined): Load {
    return new Load(spec, ticket, previous, this.#hooks.cancelled);
  }

  /** Prepares a load by an entry's own source. */
  createFor(entry: Entry): Load {
    const { spec } = entry.details!;
    return this.create(spec, this.#memory.openTicket(spec, ENTRY_LOAD), entry);
  }

  /** Starts a load, unless it has been started, and returns its result. */
  run(load: Load): Promise<unknown> {
    // A source's own calls may join its load before `#execute` has returned.
    if (load.hasStarted) return load.result ?? Promise.resolve().then(() => load.result);
    load.hasStarted = true;
    return (load.result = this.#execute(load));
  }

  async #execute(load: Load): Promise<unknown> {
    const { ticket, previous } = load;
    const calledAt = this.#pipeline.isEmpty ? undefined : Date.now();
    try {
      let staleValue = previous?.value;
      if (staleValue !== undefined && !this.#pipeline.isEmpty) {
        staleValue = await this.#pipeline.decode(ticket.key, staleValue, previous);
      }
      if (this.#nesting >= MAX_NESTING) await Promise.resolve();

      let value: unknown;
      try {
        value = await this.#callSource(load, staleValue);
      } catch (error) {
        // A source that stops because it was told to has not failed.
        if (!load.aborted) throw (load.failure = new SourceFnError(ticket.key, error));
      }

      if (value !== undefined || ticket.state === 'outdated') {
        const byOwnSource = ticket.order === ENTRY_LOAD;
        ticket.unchanged = byOwnSource && isSamePrimitive(value, staleValue);
        // The entry's metadata may have changed while its source ran.
        const spec = byOwnSource ? previous!.details!.spec : load.spec;
        const stored = this.#pipeline.write(spec, value, ticket, calledAt);
        load.stored = typeof stored === 'boolean' ? stored : await stored;
      }
      return value;
    } catch (error) {
      const wasWanted = ticket.state === 'live';
      this.#memory.tickets.close(ticket);
      if (wasWanted) this.#hooks.failed(load, error);
      throw error;
    } finally {
      this.#memory.tickets.close(ticket);
    }
  }

  #callSource(load: Load, staleValue: unknown): unknown {
    const { source } = load.spec;
    this.#nesting++;
    try {
      return source!(this.#hooks.context(load, staleValue));
    } finally {
      this.#nesting--;
    }
  }
}

function isSamePrimitive(a: unknown, b: unknown): boolean {
  // An object may be the same one and yet have been changed in place.
  return Object.is(a, b) && !isObject(a) && typeof a !== 'function';
}
