import { ignore } from '../awaitable';
import type { Entry } from '../entries/entry';
import { ENTRY_LOAD } from '../entries/tickets';
import type { Timing } from '../entries/timing';
import type { Load } from './load';
import type { LoadHost } from './loader';

const FIRST_RETRY = 1000;
const LONGEST_RETRY = 60_000;

/**
 * A cycle, or a cache too small for an entry and its inputs, makes each reload cause the next.
 * Such reloads add to an entry's strain; from this much on it waits for a reader or its timer.
 */
const MAX_STRAIN = 8;

/** Refreshes entries: on request, when they are due, and again after a failure. */
export class Refresher {
  readonly #host: LoadHost;

  constructor(host: LoadHost) {
    this.#host = host;
  }

  /** Runs an entry's source, or joins the load under way, and returns whether it stored a value. */
  async refetch(entry: Entry): Promise<boolean> {
    const load = this.#host.loader.join(entry);
    load.isForced = load.isRequested = load.ticket.isRefresh = true;
    await this.#host.loader.run(load);
    return load.stored;
  }

  /** Starts a background refresh if the key is an `autoRefetch` entry that lacks a fresh value. */
  refreshIfDue(key: string, byTimer?: boolean): void {
    const entry = this.#dueEntry(key);
    if (!entry || this.#host.loader.current(key)) return;
    if (entry.details!.strain >= MAX_STRAIN && !byTimer) return;
    this.start(this.#host.loader.createFor(entry));
  }

  /** Runs a load that no caller waits for. Its failure is reported, not raised. */
  start(load: Load, timing = load.spec.timing): void {
    if (!load.hasStarted) this.leave(load, timing);
  }

  /** Makes a background refresh of a load, unless it is one or a `set` waits for it. */
  leave(load: Load, timing: Timing | undefined): void {
    if (load.ticket.isRefresh || load.isRequested) return;
    load.ticket.isRefresh = true;
    const done = this.#host.loader.run(load).catch(ignore);
    try {
      timing?.waitUntil?.(done);
    } catch (error) {
      this.#host.bus.report(error, load.ticket.key);
    }
  }

  /** Reports a failure that a stale value hid from its callers. A refresh reports its own. */
  reportOnce(load: Load, error: unknown): void {
    if (load.isReported || load.ticket.isRefresh) return;
    load.isReported = true;
    this.#host.bus.report(error, load.ticket.key);
  }

  cancelled({ ticket: { key, order } }: Load): void {
    const entry = order === ENTRY_LOAD && this.#dueEntry(key);
    if (!entry) return;
    const strain = ++entry.details!.strain;
    // It may only be a burst of writes to an input, so the first pause is short.
    if (strain >= MAX_STRAIN) this.#wakeIn(key, Math.min(2 ** strain / 16, entry.ttl));
    this.refreshIfDue(key);
  }

  failed(load: Load, error: unknown): void {
    const { key, order, isRefresh } = load.ticket;
    const due = order === ENTRY_LOAD && this.#dueEntry(key);
    const isRetry = due && due.details!.failures > 0;
    if (due) this.#wakeIn(key, backoff(due.details!.failures++, due.ttl));

    // Handlers of REFETCH_FAILURE often retry too, so the cache's own retries stay quiet.
    if (!isRefresh || (isRetry && !load.isRequested)) return;
    const entry = load.replaces ?? this.#host.sources.read(key);
    const cause = load.failure ? load.failure.cause : error;
    const heard = entry && this.#host.bus.emitFor('refetch_failure', entry, { error: cause });
    if (load.isRequested) this.#host.bus.deliver();
    else this.#host.bus.report(error, key, heard);
  }

  #wakeIn(key: string, delay: number): void {
    const { entries } = this.#host.sources;
    entries.wakeIn(entries.table.slotOf(key), delay);
  }

  #dueEntry(key: string): Entry | undefined {
    const entry = this.#host.sources.read(key);
    const details = entry?.details;
    const isDue = details?.spec.autoRefetch && (details.stale || entry!.value === undefined);
    return isDue ? entry : undefined;
  }
}

/** Doubles up to a cap. The jitter keeps entries that failed together from retrying together. */
function backoff(failures: number, ttl: number): number {
  const ceiling = Math.min(Math.min(ttl, FIRST_RETRY) * 2 ** failures, LONGEST_RETRY);
  return ceiling * (0.5 + Math.random() / 2);
}
