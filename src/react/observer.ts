import type { Unsubscribe } from '../cache/cache';
import { isObject, SourceFnError } from '../errors';
import type { ChangeEvent, DependencyInvalidationEvent } from '../events/events';
import { exact } from '../patterns/selector';
import { isChurning, leaveSpell, withinSpell } from './churn';
import { load, look, refresh, type AnyCache, type LoadOptions, type Reading } from './loading';

export interface State {
  readonly data: unknown;
  readonly error: unknown;
  readonly isLoading: boolean;
  readonly isStale: boolean;
}

/** Compared by identity: no other state means that nothing has been heard yet. */
export const UNREAD: State = { data: undefined, error: undefined, isLoading: true, isStale: false };

/** Follows one key of one cache, and keeps a state that can be read synchronously. */
export class Observer {
  state = UNREAD;
  readonly #cache: AnyCache;
  readonly #key: string;
  readonly #options: () => LoadOptions | undefined;
  readonly #onChange: () => void;
  #removers: Unsubscribe[] = [];
  /** The load whose result will be shown. Any other has been overtaken. */
  #load: { done?: Promise<void> } | undefined;
  /** Rises with each change and load, so that a slow read cannot undo a later one. */
  #turn = 0;
  #isHeld = false;
  #hasTriedSource = false;

  /** `options` gives those of a client with a source, if there is one. */
  constructor(
    cache: AnyCache,
    key: string,
    options: () => LoadOptions | undefined,
    onChange: () => void,
  ) {
    this.#cache = cache;
    this.#key = key;
    this.#options = options;
    this.#onChange = onChange;
  }

  start(): void {
    const key = exact(this.#key);
    this.#removers = [
      this.#cache.subscribe(key, (event) => withinSpell(this, this.#follow(event))),
      this.#cache.on('refetch_failure', ({ error }) => this.#fail(error), { key }),
    ];
    if (this.#turn === 0) void this.#startLoad();
    else void this.#readAgain();
  }

  stop(): void {
    for (const remove of this.#removers.splice(0)) remove();
    leaveSpell(this);
  }

  /** Whether there is nothing to wait for, for a client with these options. */
  hasAnswerFor(options: LoadOptions | undefined): boolean {
    return !this.state.isLoading && !this.#needsSourceOf(options);
  }

  /** Loads, if a source has turned up for a key that was read without one. */
  trySource(): void {
    if (this.#needsSourceOf(this.#options())) void this.#startLoad();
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
    if (!this.#options()) return this.#startLoad();
    this.#markStale();
    if (cause === 'expire' || !isChurning(this)) return this.#startLoad();
  }

  #startLoad(isForced?: boolean): Promise<void> {
    const turn = ++this.#turn;
    const options = this.#options();
    const current: { done?: Promise<void> } = (this.#load = {});
    const isWanted = () => this.#load === current && this.#removers.length > 0;
    this.#hasTriedSource = !!options;
    if (this.state.data === undefined && !this.state.isLoading) this.#publish({ ...UNREAD });

    return (current.done = (async () => {
      try {
        if (isForced) await refresh(this.#cache, this.#key, options, () => turn === this.#turn);
        if (isForced && !isWanted()) return;
        const reading = await load(this.#cache, this.#key, options, isWanted);
        if (this.#load === current) this.#show(reading);
      } catch (error) {
        if (this.#load === current)
          this.#fail(error instanceof SourceFnError ? error.cause : error);
      } finally {
        if (this.#load === current) this.#load = undefined;
      }
    })());
  }

  #show({ data, isStale, isHeld = false }: Reading, isChanged?: boolean): void {
    this.#isHeld = isHeld;
    // Only a fresh value ends a failure.
    const error = isStale ? this.state.error : undefined;
    const state = { data, error, isLoading: false, isStale: isStale && data !== undefined };
    if (isChanged) this.#publish(state);
    else this.#update(state);
  }

  #fail(error: unknown): void {
    this.#isHeld = false;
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
    this.#onChange();
  }
}
