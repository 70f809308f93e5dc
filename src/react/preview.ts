import type { Hydration } from '../hydration/hydration';
import { decoderOf, entryAtHand } from './at-once';
import type { AnyCache } from './loading';
import { IDLE, type State } from './state';

/** What a component shows for its key until the key's observer has a state. */
export class Preview {
  readonly #cache: AnyCache;
  readonly #key: string;
  readonly #hydration: Hydration | undefined;
  /**
   * The last state returned. It is reused, since React re-renders unless it gets the same object.
   */
  #state: State | undefined;
  /** The value that `#state` was made from, as stored or as a server sent it. */
  #origin: unknown;
  /** A server's value, which stays on the screen until the cache has answered. */
  #sent: State | undefined;

  constructor(cache: AnyCache, key: string, hydration: Hydration | undefined) {
    this.#cache = cache;
    this.#key = key;
    this.#hydration = hydration;
  }

  get sent(): State | undefined {
    return this.#sent;
  }

  showSent(value: unknown): State {
    return (this.#sent = this.#show(value));
  }

  /** The value that the cache holds or is about to, if that can be known without waiting. */
  current(): State | undefined {
    const held = entryAtHand(this.#cache, this.#key);
    const upcoming = this.#hydration?.upcoming(this.#key, held);
    if (upcoming) return this.showSent(upcoming.value);
    const decode = held && decoderOf(this.#cache);
    return decode && this.#show(held.value, decode);
  }

  /** Switches to the observer's state. Keeps ours if it has the same data, to avoid a re-render. */
  handOver(state: State, isFirst: boolean): State {
    if (isFirst && this.#state && Object.is(this.#state.data, state.data)) return this.#state;
    this.#state = this.#sent = this.#origin = undefined;
    return state;
  }

  #show(origin: unknown, decode = (value: unknown) => value): State {
    if (!this.#state || !Object.is(this.#origin, origin))
      this.#state = { ...IDLE, data: decode(origin) };
    this.#origin = origin;
    return this.#state;
  }
}
