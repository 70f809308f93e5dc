import type { ExactKey, KeySelector } from '../patterns/pattern';
import type { AsyncContext } from '../platform/async-context';
import type { Loose } from '../util/loose';
import { graceOf, type Timing } from './timing';

/**
 * The type that a read returns: `T`. In a typed cache, `T` is never inferred from the variable that
 * receives the result, so a mismatch is a type error.
 */
export type Read<T, W> = 0 extends 1 & W ? T : NoInfer<T>;

/** The signatures of `get`. A pattern, including a string literal with `*`, gives an array. */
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
  /** Reads another key, and records it as a dependency of this entry. */
  readonly get: Getter;
}

/** Produces an entry's value. Returning `undefined` stores nothing. */
export type SourceFn<T = Loose> = (context: SourceContext) => T | PromiseLike<T>;

/** Gathers the loads of several keys into one call of their source. */
export interface LoadBatch {
  /** When the batch's source last returned. */
  readonly answeredAt: number;
  /** Delays the batch's source call until the returned function is called. */
  expect(key: string): () => void;
}

/** The options that were given as functions of the value, wrapped to validate their results. */
export interface ValueOptions {
  /** A result of 0 means that the value is not stored. */
  ttl?: (value: unknown) => number;
  tags?: (value: unknown) => readonly string[];
}

/** The options that stay with an entry wherever it goes: to a snapshot, a store or another tab. */
export interface KeptOptions {
  /** If `tags` or `dependencies` is `undefined`, the overwritten entry's list is kept. */
  readonly tags?: readonly string[];
  readonly dependencies?: readonly string[];
  readonly metadata?: unknown;
  readonly timing?: Timing;
}

/** Requires every field by name, so that the compiler finds each place where a new one belongs. */
export type EveryField<T> = { [Name in keyof Required<T>]: T[Name] };

/** A write's options, checked and normalized. */
export interface Spec extends KeptOptions {
  readonly key: string;
  readonly ttl: number;
  readonly source?: SourceFn;
  /** The async context of the call that gave the source. Background refreshes run in it. */
  readonly asyncContext?: AsyncContext;
  readonly batch?: LoadBatch;
  /** The entry is stored without its source. */
  readonly dropsSource?: boolean;
  readonly autoRefetch?: boolean;
  /** The source came from a read-through call. Each such call brings its own. */
  readonly readThrough?: boolean;
  /** Called on each load. `ttl` and `tags` above then hold the results for the latest value. */
  readonly fromValue?: ValueOptions;
  /** The namespace prefix for the keys that the source reads. */
  readonly prefix?: string;
}

/** The rare fields of an entry. Most entries have none. */
export class Details {
  spec: Spec;
  /** The keys that the last load read through its `get`. */
  readonly recordedInputs: ReadonlySet<string> | undefined;
  /** The value is past its deadline, and `EXPIRE` has fired. */
  stale = false;
  /** When the expiry wheel should next wake the entry, if not at its deadline. */
  wakeAt: number | undefined;
  /** Refreshes that have failed in a row. */
  failures = 0;
  /** Counts reloads that the cache may have caused itself, to stop loops. See `MAX_STRAIN`. */
  strain = 0;

  constructor(spec: Spec, recordedInputs?: ReadonlySet<string>) {
    this.spec = spec;
    this.recordedInputs = recordedInputs;
  }

  get hasInputs(): boolean {
    return !!(this.recordedInputs ?? this.spec.dependencies);
  }

  /** The entry's inputs: every key that it depends on, whether declared or recorded. */
  inputs(): readonly string[] {
    const declared = this.spec.dependencies ?? [];
    return this.recordedInputs ? [...declared, ...this.recordedInputs] : declared;
  }
}

/** A copy of an entry's row, which stays valid when the table changes. */
export interface Entry {
  readonly key: string;
  /** The value as stored; `undefined` until a lazy entry's source has run. */
  readonly value: unknown;
  readonly ttl: number;
  readonly createdAt: number;
  readonly updatedAt: number;
  readonly expiresAt: number;
  readonly hits: number;
  /** The size; 0 unless `maxBytes` or `sizeOf` is set. */
  bytes: number;
  readonly details: Details | undefined;
  /** The store is unreachable, and this is the last known copy of the entry. */
  readonly isLastResort?: boolean;
}

/** Whether an entry counts as present. A stale one does only if it has `autoRefetch`. */
export function isLive(entry: Entry | undefined): boolean {
  return !!entry && (!entry.details?.stale || !!entry.details.spec.autoRefetch);
}

/** Whether an entry is present and has a value. */
export function isHit(entry: Entry | undefined): boolean {
  return entry?.value !== undefined && isLive(entry);
}

/** Whether `get` serves an entry. Any other stale value is for read-through calls only. */
export function isReadable(entry: Entry | undefined): boolean {
  return isLive(entry) || !!entry?.details?.spec.timing?.keepExpired;
}

/** Whether an entry survives its deadline: it is already stale, or has `autoRefetch`. */
export function isKeptPastDeadline(details: Details | undefined): boolean {
  return !!details && (details.stale || !!details.spec.autoRefetch);
}

/**
 * The entry's options, if `set` gave it a source. A source left by an earlier `getOrSet` is not
 * reused, since it may close over outdated arguments.
 */
export function attachedTo(entry: Entry | undefined): Spec | undefined {
  const spec = entry?.details?.spec;
  return spec?.source && !spec.readThrough ? spec : undefined;
}

/** An entry's options. One without details has only its key and TTL. */
export function specOf({ key, ttl, details }: Entry): Spec {
  return details?.spec ?? { key, ttl };
}

/** When an entry is finally removed: its deadline plus any stale window. */
export function endOf({ expiresAt, ttl, details }: Entry): number {
  return expiresAt + graceOf(details?.spec.timing, ttl);
}

/** A write's options without its functions, which could retain the caller's data. */
export function withoutSource(spec: Spec): Spec & EveryField<KeptOptions> {
  const { key, ttl, readThrough, tags, dependencies, metadata } = spec;
  const timing = spec.timing?.waitUntil ? { ...spec.timing, waitUntil: undefined } : spec.timing;
  return { key, ttl, readThrough, tags, dependencies, metadata, timing };
}

/**
 * A local source, with the options of a value that came from a store or another tab. The value's
 * options win, except those that say when the source runs.
 */
export function withOptionsOf(entry: Entry, own: Spec): Spec & EveryField<KeptOptions> {
  const { tags, dependencies, metadata } = specOf(entry);
  const { ttl } = own.fromValue?.ttl ? entry : own;
  return { ...own, ttl, tags, dependencies, metadata, timing: own.timing };
}

/** Computes the `ttl` and `tags` that were given as functions of the value. */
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

/** If an overwrite omits `tags` or `dependencies`, fills them in from the previous entry. */
export function inherit(spec: Spec, previous: Spec | undefined): Spec {
  if (!previous?.tags && !previous?.dependencies) return spec;
  return {
    ...spec,
    tags: spec.tags ?? previous.tags,
    dependencies: spec.dependencies ?? previous.dependencies,
  };
}
