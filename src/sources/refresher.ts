import { ignore } from '../awaitable';
import type { Entry } from '../entries/entry';
import type { Memory } from '../entries/memory';
import { ENTRY_LOAD } from '../entries/tickets';
import type { EventBus } from '../events/event-bus';
import type { Load } from './load';
import type { Loader } from './loader';

const FIRST_RETRY = 1000;
const LONGEST_RETRY = 60_000;

/**
 * A cycle, or a cache too small for an entry and its inputs, makes each reload cause the next.
 * Such reloads add to an entry's strain; from this much on it waits for a reader or its timer.
 */
const MAX_STRAIN = 8;

/** Refreshes entries: on request, when they are due, and again after a failure. */
export class Refresher {
  readonly #memory: Memory;
  readonly #loader: Loader;
  readonly #bus: EventBus;

  constructor(memory: Memory, loader: Loader, bus: EventBus) {
    this.#memory = memory;
    this.#loader = loader;
    this.#bus = bus;
  }

  /** Runs an entry's source, or joins the load under way, and returns whether it stored a value. */
  async refetch(entry: Entry): Promise<boolean> {
    const load = this.#loader.current(entry.key) ?? this.#loader.createFor(entry);
    load.isRequested = load.ticket.isRefresh = true;
    await this.#loader.run(load);
    return load.stored;
  }

  /** Starts a background refresh if the key is an `autoRefetch` entry that lacks a fresh value. */
  refreshIfDue(key: string, byTimer?: boolean): void {
    const entry = this.#dueEntry(key);
    if (!entry || this.#loader.current(key)) return;
    if (entry.details!.strain >= MAX_STRAIN && !byTimer) return;
    const load = this.#loader.createFor(entry);
    load.ticket.isRefresh = true;
    this.#loader.run(load).catch(ignore);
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
    const entry = this.#memory.read(key);
    const cause = load.failure ? load.failure.cause : error;
    const heard = entry && this.#bus.emitFor('refetch_failure', entry, { error: cause });
    if (load.isRequested) this.#bus.deliver();
    else this.#bus.report(error, key, heard);
  }

  #wakeIn(key: string, delay: number): void {
    const { entries } = this.#memory;
    entries.wakeIn(entries.table.slotOf(key), delay);
  }

  #dueEntry(key: string): Entry | undefined {
    const entry = this.#memory.read(key);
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
