import type { AsyncContext } from '../async-context';
import type { Loose } from '../loose';
import type { ExactKey, KeySelector } from '../patterns/pattern';
import { graceOf, type Timing } from './timing';

/** The type of a read. In a view that holds only `W`, it is never inferred from where it is put. */
export type Read<T, W> = 0 extends 1 & W ? T : NoInfer<T>;

/** What a read resolves to: an array for a pattern, including a string literal with a `*`. */
export interface Getter<V = string, W = Loose> {
  // First, since a key of type `any` takes the first signature.
  <T = V>(key: ExactKey): Promise<Read<T, W> | undefined>;
  <T = V>(
    key: `${string}*${string}` | Exclude<KeySelector, string | { kind: 'exact' }>,
  ): Promise<Read<T, W>[] | undefined>;
  <T = V>(key: Extract<KeySelector, string | { kind: 'exact' }>): Promise<Read<T, W> | undefined>;
  <T = V>(key: KeySelector): Promise<Read<T, W> | Read<T, W>[] | undefined>;
}

/** What a source function receives. */
export interface SourceContext<T = Loose> {
  /** The key that is being loaded. */
  readonly key: string;
  /** Aborts once the result will not be stored and nobody is waiting for it. */
  readonly signal: AbortSignal;
  /** The value that this load replaces, if there is one. */
  readonly staleValue: T | undefined;
  /** Reads the cache, and makes this entry depend on what was read. */
  readonly get: Getter;
}

/** Produces an entry's value. Returning `undefined` stores nothing. */
export type SourceFn<T = Loose> = (context: SourceContext) => T | PromiseLike<T>;

/** Gathers the loads of several keys into one call of their source. */
export interface LoadBatch {
  /** When the source last answered. */
  readonly answeredAt: number;
  /** Holds the call back until the function that this returns is called. */
  expect(key: string): () => void;
}

/** The options that were given as functions of the value. Each returns what it has checked. */
export interface ValueOptions {
  /** 0 stores nothing. */
  ttl?: (value: unknown) => number;
  tags?: (value: unknown) => readonly string[];
}

/** A write's options, checked and normalized. */
export interface Spec {
  readonly key: string;
  readonly ttl: number;
  readonly source?: SourceFn;
  /** That of the call that gave the source, for its background refreshes. */
  readonly asyncContext?: AsyncContext;
  readonly batch?: LoadBatch;
  /** The entry is stored without its source. */
  readonly dropsSource?: boolean;
  readonly autoRefetch?: boolean;
  /** The source came from `getOrSet`, whose every call brings its own. */
  readonly readThrough?: boolean;
  /** `undefined` keeps those of the entry that is overwritten. */
  readonly tags?: readonly string[];
  readonly dependencies?: readonly string[];
  readonly metadata?: unknown;
  readonly timing?: Timing;
  /** Asked at each load. `ttl` and `tags` are then what they said of the last value. */
  readonly fromValue?: ValueOptions;
  /** The prefix of the namespace that the source reads in. */
  readonly prefix?: string;
}

/** The rare fields of an entry. Most entries have none. */
export class Details {
  spec: Spec;
  /** The keys that the last load read through its `get`. */
  readonly recordedInputs: ReadonlySet<string> | undefined;
  /** The value is past its deadline, and `EXPIRE` has fired. */
  stale = false;
  /** When the entry next needs attention, if not at its deadline. */
  wakeAt: number | undefined;
  /** Refreshes that have failed in a row. */
  failures = 0;
  /** Rises with reloads that the cache may have caused itself; see `Refresher`. */
  strain = 0;

  constructor(spec: Spec, recordedInputs?: ReadonlySet<string>) {
    this.spec = spec;
    this.recordedInputs = recordedInputs;
  }

  get hasInputs(): boolean {
    return !!(this.recordedInputs ?? this.spec.dependencies);
  }

  /** Every key that the entry depends on, declared or recorded. */
  inputs(): readonly string[] {
    const declared = this.spec.dependencies ?? [];
    return this.recordedInputs ? [...declared, ...this.recordedInputs] : declared;
  }
}

/** A copy of an entry's row, which stays valid when the table changes. */
export interface Entry {
  readonly key: string;
  /** As stored; `undefined` until a source has run. */
  readonly value: unknown;
  readonly ttl: number;
  readonly createdAt: number;
  readonly updatedAt: number;
  readonly expiresAt: number;
  readonly hits: number;
  /** 0 while nothing needs sizes. */
  bytes: number;
  readonly details: Details | undefined;
  /** The store is out of reach, and this is the last that was seen of it. */
  readonly isLastResort?: boolean;
}

/** Whether an entry counts as there. A stale one does only if it is refreshing itself. */
export function isLive(entry: Entry | undefined): boolean {
  return !!entry && (!entry.details?.stale || !!entry.details.spec.autoRefetch);
}

/** Whether `get` serves an entry. Any other stale value is for read-through calls only. */
export function isReadable(entry: Entry | undefined): boolean {
  return isLive(entry) || !!entry?.details?.spec.timing?.keepExpired;
}

/** Whether its deadline does not remove an entry: it is stale already, or refreshes itself. */
export function isKeptPastDeadline(details: Details | undefined): boolean {
  return !!details && (details.stale || !!details.spec.autoRefetch);
}

/** When nothing at all is left of an entry. */
export function endOf({ expiresAt, ttl, details }: Entry): number {
  return expiresAt + graceOf(details?.spec.timing, ttl);
}

/** What an entry keeps of a read-through call, if nothing of the caller's is to stay. */
export function withoutSource({ key, ttl, tags, dependencies, metadata, timing }: Spec): Spec {
  if (timing?.waitUntil) timing = { ...timing, waitUntil: undefined };
  return { key, ttl, readThrough: true, tags, dependencies, metadata, timing };
}

/** What a write's functions say of a value, to go over its other options. */
export function optionsFor(value: unknown, { ttl, tags }: ValueOptions): Partial<Spec> {
  return { ...(ttl && { ttl: ttl(value) }), ...(tags && { tags: tags(value) }) };
}

export function needsDetails(spec: Spec): boolean {
  return (
    spec.source !== undefined ||
    spec.metadata !== undefined ||
    spec.timing !== undefined ||
    !!spec.tags?.length ||
    !!spec.dependencies?.length
  );
}

/** Fills in the lists that an overwrite left out. */
export function inherit(spec: Spec, previous: Spec | undefined): Spec {
  if (!previous?.tags && !previous?.dependencies) return spec;
  return {
    ...spec,
    tags: spec.tags ?? previous.tags,
    dependencies: spec.dependencies ?? previous.dependencies,
  };
}
