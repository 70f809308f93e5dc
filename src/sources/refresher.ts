import type { Details, Entry } from '../entries/entry';
import type { DueBy } from '../entries/tier';
import type { Timing } from '../entries/timing';
import { startTimer } from '../platform/timer';
import { Ring } from '../structures/ring';
import { ignore } from '../util/promises';
import { retryDelay } from '../util/time';
import type { Load } from './load';
import type { LoadHost } from './loader';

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
  readonly #reported = new WeakSet<Load>();

  constructor(private readonly host: LoadHost) {}

  /** Runs an entry's source, or joins the load under way, and returns whether it stored a value. */
  async refetch(entry: Entry, force?: boolean): Promise<boolean> {
    const { loader } = this.host;
    const load = force ? loader.supersedeWith(loader.reserveFor(entry)) : loader.join(entry);
    load.force();
    load.markRequested('refetch');
    await loader.run(load);
    return (load.successor ?? load).isStored;
  }

  /** Starts a background refresh if the key is an `autoRefetch` entry that lacks a fresh value. */
  refreshIfDue(key: string, by: DueBy): void {
    const { loader } = this.host;
    const due = this.#due(key);
    if (!due || loader.currentLoad(key)) return;
    if (due.details.strain >= MAX_STRAIN && by !== 'timer') return;
    this.startInBackground(loader.offer(loader.reserveFor(due.entry)));
  }

  /** Queues a load that no caller waits for. Its failure is reported, not raised. */
  startInBackground(load: Load, timing = load.spec.timing): void {
    if (!load.hasStarted) this.leave(load, timing);
  }

  /** Turns a load into a background refresh, unless it is one or a `set` awaits it. */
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
      this.host.bus.reportError(error, load.key);
    }
  }

  /** Reports a failure that a stale value hid from its callers. A refresh reports its own. */
  reportOnce(load: Load, error: unknown): void {
    if (this.#reported.has(load) || load.isRefresh) return;
    this.#reported.add(load);
    this.host.bus.reportError(error, load.key);
  }

  cancelled({ key, isByOwnSource }: Load): void {
    const due = isByOwnSource && this.#due(key);
    if (!due) return;
    const strain = ++due.details.strain;
    // The cause may be just a burst of writes to a dependency, so the first pause is short.
    if (strain >= MAX_STRAIN)
      this.host.sources.wakeIn(key, Math.min(2 ** strain / 16, due.entry.ttl));
    this.refreshIfDue(key, 'loss');
  }

  failed(load: Load, error: unknown): void {
    const { key } = load;
    const isRequested = load.isRequested || load.isOverriding;
    const [old, span] = load.backoff ?? [load.previous, load.spec.timing?.staleBackoff];
    if (old && span) this.backoffs.begin(old, span);
    const due = load.isByOwnSource && this.#due(key);
    const isRetry = due && due.details.failures > 0;
    if (due) this.host.sources.wakeIn(key, retryDelay(due.details.failures++, due.entry.ttl));

    // REFETCH_FAILURE listeners often retry too, so the cache's own retries do not fire it.
    if (!load.isRefresh || (isRetry && !isRequested)) return;
    const entry = load.replaces ?? this.host.sources.read(key);
    const cause = load.causeOf(error);
    const heard = entry && this.host.bus.emitFor('refetch_failure', entry, { error: cause });
    if (isRequested) this.host.bus.deliver();
    else this.host.bus.reportError(error, key, heard);
  }

  #run(load: Load): Promise<unknown> {
    return this.host.loader.run(load).catch(ignore);
  }

  /** The key's entry, if it has `autoRefetch` and lacks a fresh value. */
  #due(key: string): { entry: Entry; details: Details } | undefined {
    const entry = this.host.sources.read(key);
    const details = entry?.details;
    if (!entry || !details?.spec.autoRefetch) return undefined;
    return details.stale || entry.value === undefined ? { entry, details } : undefined;
  }
}

/**
 * Tracks values whose source failed recently, for `staleBackoff`. This is kept apart from the
 * entries, which may be in a store.
 */
class Backoffs {
  /** Oldest first. */
  readonly #byKey = new Map<string, { updatedAt: number; until: number }>();

  begin({ key, updatedAt }: Entry, span: number): void {
    this.#byKey.delete(key);
    this.#byKey.set(key, { updatedAt, until: Date.now() + span });
    for (const [other, { until }] of this.#byKey) {
      if (Date.now() < until) break;
      this.#byKey.delete(other);
    }
  }

  covers({ key, updatedAt }: Entry): boolean {
    const backoff = this.#byKey.get(key);
    return backoff?.updatedAt === updatedAt && Date.now() < backoff.until;
  }
}

const DEFAULT_LIMIT = 1000;
/** While others are queued, a refresh that runs this long is assumed hung and frees its place. */
const HUNG_AFTER = 30_000;

/** Runs background refreshes in order, and no more than a limit at once. */
class RefreshQueue {
  #limit = DEFAULT_LIMIT;
  readonly #running = new Set<Load>();
  /** Each callback removes itself from the queue, and starts its load unless that was cancelled. */
  readonly #waiting = new Ring<() => void>();
  #stopTimer: (() => void) | undefined;

  /** The promise that `run` returns must not reject. */
  constructor(private readonly run: (load: Load) => Promise<unknown>) {}

  setLimit(limit = DEFAULT_LIMIT): void {
    this.#limit = limit;
    this.#advance();
  }

  /** Resolves when the load is over, or has been cancelled before its turn. */
  add(load: Load): Promise<unknown> {
    return new Promise((resolve) => {
      const leave = () => {
        if (!place) return;
        place = void place.remove();
        resolve(load.isLive && this.#start(load));
        this.#watch();
      };
      let place: Ring<() => void> | undefined = this.#waiting.add(leave);
      load.onClose(leave);
      this.#advance();
    });
  }

  #start(load: Load): Promise<unknown> {
    this.#running.add(load);
    return this.run(load).finally(() => this.#advance([load]));
  }

  #advance(ended: Load[] = []): void {
    for (const load of ended) this.#running.delete(load);
    for (let next; this.#running.size < this.#limit && (next = this.#waiting.later.item);) next();
    this.#watch();
  }

  /** Runs the `HUNG_AFTER` timer, but only while refreshes are queued. */
  #watch(): void {
    if (!this.#waiting.later.item) return (this.#stopTimer = void this.#stopTimer?.());
    if (this.#stopTimer) return;
    const running = [...this.#running];
    this.#stopTimer = startTimer(() => {
      this.#stopTimer = undefined;
      this.#advance(running);
    }, HUNG_AFTER);
  }
}
