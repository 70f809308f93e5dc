import type { Unsubscribe } from '../cache/cache';
import { isObject, SourceFnError } from '../errors';
import type { ChangeEvent, DependencyInvalidationEvent } from '../events/events';
import { exact } from '../patterns/selector';
import { isChurning, leaveSpell, withinSpell } from './churn';
import { load, look, refresh, type AnyCache, type LoadOptions, type Reading } from './loading';
import { Retries } from './retries';

export interface State {
  readonly data: unknown;
  readonly error: unknown;
  readonly isLoading: boolean;
  readonly isStale: boolean;
}

/** Compared by identity: no other state means that nothing has been heard yet. */
export const UNREAD: State = { data: undefined, error: undefined, isLoading: true, isStale: false };

interface CurrentLoad {
  readonly isRefetch: boolean;
  done?: Promise<void>;
}

/** What an observer knows of the components and suspended renders that want its key. */
export interface Audience {
  /** Those of the first that has a source. */
  options(): LoadOptions | undefined;
  /** Whether a component has mounted, which none does on a server. */
  isMounted(): boolean;
  notify(): void;
}

/** Follows one key of one cache, and keeps a state that can be read synchronously. */
export class Observer {
  state = UNREAD;
  readonly #cache: AnyCache;
  readonly #key: string;
  readonly #audience: Audience;
  readonly #retries = new Retries();
  #removers: Unsubscribe[] = [];
  /** The load whose result will be shown. Any other has been overtaken. */
  #load: CurrentLoad | undefined;
  /** Rises with each change and load, so that a slow read cannot undo a later one. */
  #turn = 0;
  #isHeld = false;
  #hasTriedSource = false;
  /** A load has been put off until a component mounts. */
  #isDue = false;
  #ttl = Infinity;

  constructor(cache: AnyCache, key: string, audience: Audience) {
    this.#cache = cache;
    this.#key = key;
    this.#audience = audience;
  }

  start(): void {
    const key = exact(this.#key);
    this.#removers = [
      this.#cache.subscribe(key, (event) => withinSpell(this, this.#follow(event))),
      this.#cache.on('refetch_failure', ({ error }) => this.#fail(error, this.#load?.isRefetch), {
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

  /** Whether there is nothing to wait for, for a client with these options. */
  hasAnswerFor(options: LoadOptions | undefined): boolean {
    return !this.state.isLoading && !this.#needsSourceOf(options);
  }

  /** Loads, if a client has brought the first source, or is the first to mount since one fell due. */
  greet(options: LoadOptions | undefined): void {
    const isDue = this.#isDue && this.#audience.isMounted();
    if (isDue || this.#needsSourceOf(options)) void this.#startLoad();
  }

  async refetch(): Promise<void> {
    if (this.#load) return this.#load.done;
    this.#markStale();
    return this.#startLoad(true);
  }

  #needsSourceOf(options: LoadOptions | undefined): boolean {
    return !!options?.sourceFn && !this.#hasTriedSource && this.state.data === undefined;
  }

  async #follow(event: ChangeEvent): Promise<void> {
    if (event.type === 'expire') this.#markStale();
    if (/^(set|evict|expire)$/.test(event.type)) return this.#readAgain(event.type);
    if (event.type === 'dependency_invalidation' && isChurning(this)) {
      // An input that is still there was changed, not evicted.
      const { dependencyKey } = event as DependencyInvalidationEvent;
      if (!(await this.#cache.inspect(dependencyKey))) return this.#markStale();
    }
    this.#publish({ ...UNREAD });
    return this.#startLoad();
  }

  async #readAgain(cause?: ChangeEvent['type']): Promise<void> {
    const turn = ++this.#turn;
    const pending = this.#load;
    try {
      const found = await look(this.#cache, this.#key);
      if (turn !== this.#turn) return;
      // An object that is stored again may have been changed in place.
      if (found) this.#show(found, cause === 'set' && isObject(found.data));
      if (found && !found.isStale) return void (this.#load = undefined);
    } catch (error) {
      return turn === this.#turn ? this.#fail(error) : undefined;
    }

    await pending?.done;
    // A value that the cache would not keep, or give back, is not worth loading again.
    const isNews = this.#isHeld || (!pending && cause !== undefined);
    if (turn !== this.#turn || !isNews) return;
    if (!this.#audience.options()) return this.#startLoad();
    this.#markStale();
    if (cause === 'expire' && !this.#audience.isMounted()) return void (this.#isDue = true);
    if (cause === 'expire' || !isChurning(this)) return this.#startLoad();
  }

  #startLoad(isRefetch = false, isRetry = false): Promise<void> {
    const turn = ++this.#turn;
    const options = this.#audience.options();
    const current: CurrentLoad = (this.#load = { isRefetch });
    const isWanted = () => this.#load === current && this.#removers.length > 0;
    if (!isRetry) this.#retries.reset();
    this.#isDue = false;
    this.#hasTriedSource = !!options;
    if (this.state.data === undefined && !this.state.isLoading) this.#publish({ ...UNREAD });

    return (current.done = (async () => {
      try {
        if (isRefetch) await refresh(this.#cache, this.#key, options, () => turn === this.#turn);
        if (isRefetch && !isWanted()) return;
        const reading = await load(this.#cache, this.#key, options, isWanted);
        if (this.#load === current) this.#show(reading);
      } catch (error) {
        if (this.#load === current)
          this.#fail(error instanceof SourceFnError ? error.cause : error, isRefetch);
      } finally {
        if (this.#load === current) this.#load = undefined;
      }
    })());
  }

  #show({ data, isStale, isHeld = false, ttl }: Reading, isChanged?: boolean): void {
    this.#isHeld = isHeld;
    this.#ttl = ttl ?? this.#ttl;
    if (!isStale) this.#retries.reset();
    // Only a fresh value ends a failure.
    const error = isStale ? this.state.error : undefined;
    const state = { data, error, isLoading: false, isStale: isStale && data !== undefined };
    if (isChanged) this.#publish(state);
    else this.#update(state);
  }

  /** `retry` hides a failure until its last attempt. Polling shows it, and never gives up. */
  #fail(error: unknown, wasRefetch?: boolean): void {
    this.#isHeld = false;
    const { retry = 0, autoRefetch } = this.#audience.options() ?? {};
    const isPolling = !!autoRefetch && this.state.data !== undefined && this.#audience.isMounted();
    const limit = this.#removers.length === 0 ? 0 : isPolling ? Infinity : retry;
    const attempt = () => void this.#startLoad(wasRefetch, true);
    if (this.#retries.schedule(attempt, limit, this.#ttl, this.state.isLoading) && !isPolling)
      return;
    this.#update({ error: error ?? new SourceFnError(this.#key, error), isLoading: false });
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
    this.#audience.notify();
  }
}
