import type { Unsubscribe } from '../cache/cache';
import { hasExpired, isBeingLoaded, readKeyState, type KeyState } from '../cache/key-state';
import { isObject, SourceFnError } from '../errors';
import type { ChangeEvent, DependencyInvalidationEvent } from '../events/events';
import { arrivalOf } from '../hydration/deliveries';
import { exact } from '../patterns/pattern';
import { ignore } from '../util/promises';
import { load, type AnyCache, type LoadOptions, type Reading, type Refetch } from './loading';
import { isChurning, leaveSpell, Retries, withinSpell } from './pacing';

/** What a hook shows of its key. */
export interface State {
  readonly data: unknown;
  readonly error: unknown;
  readonly isLoading: boolean;
  readonly isStale: boolean;
}

/** Nothing is known of the key yet. Compared by identity: a copy of it means just "loading". */
export const UNREAD: State = { data: undefined, error: undefined, isLoading: true, isStale: false };

export const IDLE: State = { data: undefined, error: undefined, isLoading: false, isStale: false };

/** The details of a load that is more than a plain read. */
interface Request {
  readonly refetch?: Refetch;
  /** The options of the component that asked, if it has a source. */
  readonly options?: LoadOptions;
}

/** The event that led to a read. */
type Cause = 'set' | 'evict' | 'expire';

interface CurrentLoad {
  readonly request: Request;
  /** Set while the load waits for a server's value to be written, before it reads the key. */
  isWaiting?: boolean;
  done?: Promise<void>;
}

/** What an observer knows of the components and suspended renders that want its key. */
export interface Audience {
  /** The options of the first client that has a source. */
  options(): LoadOptions | undefined;
  /** Whether any component has mounted. On a server, none does. */
  isMounted(): boolean;
  notify(): void;
}

/** Follows one key of one cache, and keeps a state that can be read synchronously. */
export class Observer {
  state: State;
  /** The state that the first component was already showing when the observer was created. */
  readonly firstState: State;
  readonly #retries = new Retries();
  #removers: Unsubscribe[] = [];
  /** The load whose result will be shown. The results of earlier loads are ignored. */
  #load: CurrentLoad | undefined;
  /** Incremented on each change and load, so that a slow read cannot overwrite a newer result. */
  #turn = 0;
  /** The cache's answer behind the data on show. Events report changes only to a value it holds. */
  #held: KeyState = { status: 'absent' };
  #hasTriedSource = false;
  /** A load has been put off until a component mounts. */
  #isDue = false;

  constructor(
    private readonly cache: AnyCache,
    private readonly key: string,
    private readonly audience: Audience,
    firstState = UNREAD,
  ) {
    this.state = this.firstState = firstState;
  }

  start(): void {
    const key = exact(this.key);
    this.#removers = [
      this.cache.subscribe(key, (event) => withinSpell(this, this.#follow(event))),
      this.cache.on('refetch_failure', ({ error }) => this.#fail(error, this.#load?.request), {
        key,
      }),
    ];
    if (this.#turn === 0) void this.#startLoad();
    else void this.#readAgain();
  }

  stop(): void {
    for (const remove of this.#removers.splice(0)) remove();
    leaveSpell(this);
    this.#isDue ||= this.#retries.isWaiting;
    this.#retries.reset();
  }

  /** Whether a client with these options can render without waiting. */
  hasAnswerFor(options: LoadOptions | undefined): boolean {
    return !this.state.isLoading && !this.#needsSourceOf(options);
  }

  /** Loads if this client brings the first source, or a load was waiting for a mount. */
  greet(options: LoadOptions | undefined): void {
    const isDue = this.#isDue && this.audience.isMounted();
    if (isDue || this.#needsSourceOf(options)) void this.#startLoad();
    // Timers stop while a machine sleeps, so read the key to make the cache notice the expiry.
    else if (!this.state.isStale && hasExpired(this.#held)) {
      this.#markStale();
      void this.#readAgain();
    }
  }

  /** Runs the source, superseding any load in progress, which may have read old data. */
  async refetch(options: LoadOptions | undefined): Promise<void> {
    await this.#startLoad({ refetch: 'force', options });
    // If a later refetch has superseded this one, wait for that instead.
    while (this.#load?.request.refetch) await this.#load.done;
  }

  /** Runs the source unless it is already running, since all of a key's hooks may call at once. */
  revalidate(): void {
    if (this.#load) return;
    void this.#startLoad({ refetch: isBeingLoaded(this.cache, this.key) ? 'join' : 'force' });
  }

  #needsSourceOf(options: LoadOptions | undefined): boolean {
    return !!options?.sourceFn && !this.#hasTriedSource && this.state.data === undefined;
  }

  /** An event means "ask again". A removal also takes the value off the screen at once. */
  async #follow(event: ChangeEvent): Promise<void> {
    const { type } = event;
    if (type === 'expire') this.#markStale();
    if (type === 'set' || type === 'evict' || type === 'expire') return this.#readAgain(type);
    if (type === 'dependency_invalidation' && isChurning(this)) {
      // Stop reloading only if the dependency was evicted. If it still exists, it really changed.
      const { dependencyKey } = event as DependencyInvalidationEvent;
      if (!(await this.cache.inspect(dependencyKey))) return this.#markStale();
    }
    this.#publish({ ...UNREAD });
    return this.#startLoad();
  }

  async #readAgain(cause?: Cause): Promise<void> {
    if (this.#load?.isWaiting) return;
    const turn = ++this.#turn;
    const pending = this.#load;
    try {
      const found = await readKeyState(this.cache, this.key);
      if (turn !== this.#turn) return;
      if (found.status !== 'absent') this.#show(found, cause);
      if (found.status === 'fresh') return void (this.#load = undefined);
    } catch (error) {
      return turn === this.#turn ? this.#fail(error) : undefined;
    }

    await pending?.done;
    // Do not reload a value that the cache would not keep or return: it would happen again.
    const isNews = this.#held.status !== 'absent' || (!pending && cause !== undefined);
    if (turn === this.#turn && isNews) return this.#reload(cause);
  }

  /** Loads a key that has no fresh value, unless that must wait for a mount or would loop. */
  #reload(cause?: Cause): Promise<void> | undefined {
    if (!this.audience.options()) return this.#startLoad();
    this.#markStale();
    if (cause === 'expire' && !this.audience.isMounted()) return void (this.#isDue = true);
    return cause === 'expire' || !isChurning(this) ? this.#startLoad() : undefined;
  }

  #startLoad(request: Request = {}): Promise<void> {
    this.#retries.reset();
    return this.#startAttempt(request);
  }

  #startAttempt(request: Request): Promise<void> {
    this.#turn++;
    const options = request.options ?? this.audience.options();
    const current: CurrentLoad = (this.#load = { request });
    this.#isDue = false;
    this.#hasTriedSource = !!options;
    if (this.state.data === undefined && !this.state.isLoading) this.#publish({ ...UNREAD });
    if (request.refetch) this.#showHeldAsStale(current);
    return (current.done = this.#run(current, options));
  }

  async #run(current: CurrentLoad, options: LoadOptions | undefined): Promise<void> {
    const { request } = current;
    const isWanted = () => this.#load === current && this.#removers.length > 0;
    try {
      if (arrivalOf(this.cache, this.key)) {
        await this.#awaitArrival(current);
        if (this.#load !== current) return;
      }
      const reading = await load(this.cache, this.key, options, isWanted, request.refetch);
      if (this.#load !== current) return;
      this.#show(reading);
      // `staleBackoff` may have skipped the source, so no event will come to keep polling going.
      if (isStaleReading(reading) && this.#isPolling()) this.#tryAgain({}, Infinity);
    } catch (error) {
      if (this.#load === current)
        this.#fail(error instanceof SourceFnError ? error.cause : error, request);
    } finally {
      if (this.#load === current) this.#load = undefined;
    }
  }

  /** Waits for a server's value, which saves a load. If it is not stored, marks the data stale. */
  async #awaitArrival(current: CurrentLoad): Promise<void> {
    current.isWaiting = true;
    for (let arrival; (arrival = arrivalOf(this.cache, this.key));) await arrival;
    current.isWaiting = false;
    if (!(await this.cache.inspect(this.key)) && this.#load === current) this.#markStale();
  }

  /**
   * Shows the cached value as stale during a refetch. The refetch supersedes any pending read, such
   * as that of a value set just before it.
   */
  #showHeldAsStale(current: CurrentLoad): void {
    const turn = this.#turn;
    this.#markStale();
    readKeyState(this.cache, this.key).then((found) => {
      if (found.status !== 'absent' && turn === this.#turn && this.#load === current)
        this.#show({ ...found, status: 'stale' });
    }, ignore);
  }

  #show(reading: Reading, cause?: Cause): void {
    const data = reading.value;
    const isStale = isStaleReading(reading);
    this.#held = reading.status === 'uncached' ? { status: 'absent' } : reading;
    if (this.#held.entry) this.#retries.ttl = this.#held.entry.ttl;
    if (!isStale) this.#retries.reset();
    // Only a fresh value clears the error.
    const error = isStale ? this.state.error : undefined;
    const state = { data, error, isLoading: false, isStale: isStale && data !== undefined };
    // Always re-render when an object is set: the same object may have been mutated.
    if (cause === 'set' && isObject(data)) this.#publish(state);
    else this.#update(state);
  }

  /** `retry` hides an error until its last attempt. Polling shows it, and retries for ever. */
  #fail(error: unknown, request: Request = {}): void {
    this.#held = { status: 'absent' };
    const isPolling = this.#isPolling();
    const { retry = 0 } = request.options ?? this.audience.options() ?? {};
    if (this.#tryAgain(request, isPolling ? Infinity : retry) && !isPolling) return;
    this.#update({ error: error ?? new SourceFnError(this.key, error), isLoading: false });
  }

  /** Schedules a retry, and returns whether one is pending. */
  #tryAgain(request: Request, limit: number): boolean {
    if (this.#removers.length === 0) return false;
    const refetch = request.refetch && 'force';
    const attempt = () => void this.#startAttempt({ ...request, refetch });
    const kind = this.state.isLoading ? 'awaited' : 'background';
    return this.#retries.schedule(attempt, limit, kind);
  }

  #isPolling(): boolean {
    const hasData = this.state.data !== undefined;
    return hasData && this.audience.isMounted() && !!this.audience.options()?.autoRefetch;
  }

  #markStale(): void {
    this.#update({ isStale: this.state.data !== undefined });
  }

  #update(changes: Partial<State>): void {
    const names = Object.keys(changes) as (keyof State)[];
    if (names.some((name) => !Object.is(changes[name], this.state[name])))
      this.#publish({ ...this.state, ...changes });
  }

  #publish(state: State): void {
    this.state = state;
    this.audience.notify();
  }
}

function isStaleReading(reading: Reading): boolean {
  return reading.status === 'uncached' ? reading.isStale : reading.status === 'stale';
}
