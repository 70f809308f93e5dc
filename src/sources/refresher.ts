import type { Entry } from '../entries/entry';
import type { DueBy } from '../entries/hooks';
import type { Timing } from '../entries/timing';
import { ignore } from '../util/awaitable';
import { retryDelay } from '../util/retry-delay';
import { Backoffs } from './backoffs';
import type { Load } from './load';
import type { LoadHost } from './loader';
import { RefreshQueue } from './refresh-queue';

/**
 * Stops reload loops. A dependency cycle, or a cache too small for an entry and its dependencies,
 * makes each reload cause the next. Such reloads add to the entry's `strain`, and at this limit it
 * reloads only for a reader or on its timer.
 */
const MAX_STRAIN = 8;

/** Refreshes entries: on request, when they are due, and again after a failure. */
export class Refresher {
  readonly queue = new RefreshQueue((load) => this.#run(load));
  readonly backoffs = new Backoffs();
  readonly #host: LoadHost;
  readonly #reported = new WeakSet<Load>();

  constructor(host: LoadHost) {
    this.#host = host;
  }

  /** Runs an entry's source, or joins the load under way, and returns whether it stored a value. */
  async refetch(entry: Entry, force?: boolean): Promise<boolean> {
    const load = force
      ? this.#host.loader.supersedeWith(this.#host.loader.reserveFor(entry))
      : this.#host.loader.join(entry);
    load.force();
    load.markRequested('refetch');
    await this.#host.loader.run(load);
    return (load.successor ?? load).isStored;
  }

  /** Starts a background refresh if the key is an `autoRefetch` entry that lacks a fresh value. */
  refreshIfDue(key: string, by: DueBy): void {
    const entry = this.#dueEntry(key);
    if (!entry || this.#host.loader.currentLoad(key)) return;
    if (entry.details!.strain >= MAX_STRAIN && by !== 'timer') return;
    this.startInBackground(this.#host.loader.offer(this.#host.loader.reserveFor(entry)));
  }

  /** Queues a load that no caller waits for. Its failure is reported, not raised. */
  startInBackground(load: Load, timing = load.spec.timing): void {
    if (!load.hasStarted) this.leave(load, timing);
  }

  /**
   * Turns a load into a background refresh, unless it is already a refresh or a `set` awaits it.
   */
  leave(load: Load, timing: Timing | undefined): void {
    if (!load.moveToBackground()) return;
    // A load that dies with its request skips the queue: it would start in another request, and
    // might never free its place.
    const done = load.hasStarted || load.heartbeat ? this.#run(load) : this.queue.add(load);
    this.keepAlive(load, done, timing);
  }

  /** Hands a load to `waitUntil`, so that it may outlast its request. */
  keepAlive(load: Load, work: Promise<unknown>, timing: Timing | undefined): void {
    try {
      timing?.waitUntil?.(work.catch(ignore));
    } catch (error) {
      this.#host.bus.reportError(error, load.key);
    }
  }

  /** Reports a failure that a stale value hid from its callers. A refresh reports its own. */
  reportOnce(load: Load, error: unknown): void {
    if (this.#reported.has(load) || load.isRefresh) return;
    this.#reported.add(load);
    this.#host.bus.reportError(error, load.key);
  }

  cancelled({ key, isByOwnSource }: Load): void {
    const entry = isByOwnSource && this.#dueEntry(key);
    if (!entry) return;
    const strain = ++entry.details!.strain;
    // The cause may be just a burst of writes to a dependency, so the first pause is short.
    if (strain >= MAX_STRAIN) this.#host.sources.wakeIn(key, Math.min(2 ** strain / 16, entry.ttl));
    this.refreshIfDue(key, 'loss');
  }

  failed(load: Load, error: unknown): void {
    const { key } = load;
    const isRequested = load.isRequested || load.isOverriding;
    const [old, span] = load.backoff ?? [load.previous, load.spec.timing?.staleBackoff];
    if (old && span) this.backoffs.begin(old, span);
    const due = load.isByOwnSource && this.#dueEntry(key);
    const isRetry = due && due.details!.failures > 0;
    if (due) this.#host.sources.wakeIn(key, retryDelay(due.details!.failures++, due.ttl));

    // REFETCH_FAILURE listeners often retry too, so the cache's own retries do not fire it.
    if (!load.isRefresh || (isRetry && !isRequested)) return;
    const entry = load.replaces ?? this.#host.sources.read(key);
    const cause = this.#host.loader.causeOf(load, error);
    const heard = entry && this.#host.bus.emitFor('refetch_failure', entry, { error: cause });
    if (isRequested) this.#host.bus.deliver();
    else this.#host.bus.reportError(error, key, heard);
  }

  #run(load: Load): Promise<unknown> {
    return this.#host.loader.run(load).catch(ignore);
  }

  #dueEntry(key: string): Entry | undefined {
    const entry = this.#host.sources.read(key);
    const details = entry?.details;
    const isDue = details?.spec.autoRefetch && (details.stale || entry!.value === undefined);
    return isDue ? entry : undefined;
  }
}
