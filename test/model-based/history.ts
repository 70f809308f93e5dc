import type { Core } from '../../src/cache/core';
import { rowOf } from '../support/validate';

/** Where a value came from. Moments are turns of `History.moment`. */
export interface Origin {
  value: string;
  /** The options of the `set` or `getOrSet` that supplied it, and the moment of that call. */
  write: {
    key;
    ttl?;
    autoRefetch?;
    tags?;
    /** The cache learns `tags` only from the value. */
    hasLateTags?;
    dependencies?;
    readThrough?;
    staleWhileRevalidate?;
    staleIfError?;
    calledAt: number;
  };
  /** The call for a plain value; the start of the source for a loaded one. */
  beganAt: number;
  /** What it was made from: a key's value, or `undefined` for a key that was read as missing. */
  inputs: { key: string; origin: Origin | undefined }[];
  /** When it came to depend on each key. */
  dependsSince: Map<string, number>;
  storedAt?: number;
  /** The time at which `expireByTag` first reached it. */
  expiredAt?: number;
  /** Middleware vetoed or failed its write. */
  refused?: boolean;
  signal?: AbortSignal;
  /** For a batch's value, the call: its load can be beaten from then, before the source starts. */
  claimedAt?: number;
}

/** Every value ever offered to the cache, and every call that ended the life of earlier ones. */
export class History {
  readonly origins = new Map<string, Origin>();
  readonly writes = [];
  /** The limit has been 0, at which nothing is stored. */
  wasShut = false;
  readonly #barriers: { name: string; beats: (origin: Origin) => boolean }[] = [];
  #moment = 0;

  /** In a cycle some value has to outlive its input, so `hasCycles` waives that rule. */
  constructor(
    readonly core: Core,
    readonly hasCycles: boolean,
  ) {}

  moment() {
    return ++this.#moment;
  }

  create(write: Origin['write'], beganAt: number): Origin {
    const value = `${write.key} #${this.origins.size}`;
    const dependsSince = new Map<string, number>(write.dependencies?.map((key) => [key, beganAt]));
    const origin = { value, write, beganAt, inputs: [], dependsSince };
    this.origins.set(value, origin);
    return origin;
  }

  /** Takes the present values of its declared dependencies as the ones that it was made from. */
  pinDependencies(origin: Origin) {
    for (const key of origin.write.dependencies ?? []) {
      const input = this.stored(key);
      if (input && !this.whyDead(input)) origin.inputs.push({ key, origin: input });
    }
  }

  /** From now on, no value that `beats` picks may be stored, or given to a new reader. */
  bar(name: string, beats: (origin: Origin) => boolean) {
    this.#barriers.push({ name, beats });
  }

  /** Bars the values that `beats` picks among those that are still on their way. */
  barUnstored(name: string, beats: (origin: Origin) => boolean) {
    const unstored = [...this.origins.values()].filter(({ storedAt }) => storedAt === undefined);
    const beaten = new Set(unstored.filter(beats));
    this.bar(name, (origin) => beaten.has(origin));
  }

  /** A write or removal has landed: it beats what was called or began before it on its keys. */
  supersede(name: string, calledAt: number, concerns: (key: string) => boolean) {
    this.bar(
      name,
      ({ write, beganAt }) =>
        concerns(write.key) && (write.readThrough ? beganAt : write.calledAt) < calledAt,
    );
  }

  /** Why a value must not be served now, if it must not. No window excuses an expired input. */
  whyDead(origin: Origin, countExpiry = true, mayBeStale = false): string | undefined {
    const { write, storedAt, signal } = origin;
    const barrier = this.#barriers.find(({ beats }) => beats(origin));
    if (barrier) return `it was beaten by ${barrier.name}`;
    if (storedAt !== undefined) {
      if (this.stored(write.key) !== origin) return 'it has left the cache';
      if (countExpiry && this.#hasExpired(origin, mayBeStale)) return 'it has expired';
    } else if (signal?.aborted) {
      return 'its source was told to stop';
    }
    if (this.hasCycles) return undefined;
    for (const { key, origin: input } of origin.inputs) {
      const current = this.stored(key);
      const readsAsMissing = !input && current && this.#hasExpired(current);
      if (current && current !== input && !readsAsMissing)
        return `its input ${key} is now ${current.value}`;
      const reason = input && !input.refused && this.whyDead(input, countExpiry);
      if (reason) return `it was made from ${input.value}, and ${reason}`;
    }
    return undefined;
  }

  /** Whether a plain `set` has a reason to resolve `false`. Any tag or dependency may be one. */
  mayBeLost(origin: Origin) {
    const mayBeInvalidated = this.writes.some(
      ({ key, tags, dependencies }) =>
        key === origin.write.key && (tags?.length || dependencies?.length),
    );
    return origin.refused || this.wasShut || mayBeInvalidated || !!this.whyDead(origin);
  }

  #hasExpired({ write, storedAt, expiredAt = Infinity }: Origin, mayBeStale = false) {
    const { ttl = Infinity, autoRefetch, staleWhileRevalidate = 0, staleIfError = 0 } = write;
    const grace = mayBeStale ? Math.max(staleWhileRevalidate, staleIfError) : 0;
    return !autoRefetch && Math.min(storedAt + ttl, expiredAt) + grace <= Date.now();
  }

  stored(key: string) {
    return this.origins.get(rowOf(this.core, key)?.value as string);
  }
}
