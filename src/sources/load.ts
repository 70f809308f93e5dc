import type { Entry, Spec } from '../entries/entry';
import type { Ticket } from '../entries/tickets';
import type { SourceFnError } from '../errors';

/** One run of a source, shared by everyone who needs the key meanwhile. */
export class Load {
  readonly spec: Spec;
  readonly ticket: Ticket;
  /** The entry as it was when the load began. */
  readonly previous: Entry | undefined;
  /** The source's result, once the attempt to store it is over. */
  result: Promise<unknown> | undefined;
  /** The value that this load replaces, decoded. */
  staleValue: unknown;
  /** The entry that a shared store turned out to hold when the source began. */
  replaces: Entry | undefined;
  hasStarted = false;
  stored = false;
  /** Set when it was the source that failed, rather than a middleware. */
  failure: SourceFnError | undefined;
  isReported = false;
  /** A `set` or `refetch` call waits for this load. */
  isRequested = false;
  /** The source must run, even if a shared store turns out to hold a fresh value. */
  isForced = false;
  /** The result is what another process stored, decoded. */
  isAdopted = false;
  /** While a shared store has yet to say whether the load is out of date, no reader joins it. */
  doubts = 0;
  /** Called if the load has to wait for another process's. */
  onWait: (() => void) | undefined;
  /** While a reader waits, the result is wanted even if it will not be stored. */
  readers = 0;
  aborted = false;
  #controller: AbortController | undefined;
  readonly #onCancel: (load: Load) => void;

  constructor(
    spec: Spec,
    ticket: Ticket,
    previous: Entry | undefined,
    onCancel: (load: Load) => void,
  ) {
    this.spec = spec;
    this.ticket = ticket;
    this.previous = previous;
    this.#onCancel = onCancel;
    ticket.load = this;
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.aborted) this.#controller.abort();
    return this.#controller.signal;
  }

  abort(): void {
    this.aborted = true;
    this.#controller?.abort();
  }

  cancelled(): void {
    // An aborted source no longer needs the loads that it was reading.
    const unwanted: Load[] = [this];
    for (const load of unwanted) {
      if (load.aborted || load.readers > 0 || load.ticket.state === 'live') continue;
      load.abort();
      for (const input of load.ticket.awaiting ?? []) {
        (input.load as Load).readers--;
        unwanted.push(input.load as Load);
      }
    }
    this.#onCancel(this);
  }
}
