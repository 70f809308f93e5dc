import { isReadable, type Entry, type Spec } from '../entries/entry';
import { dependsOnItself } from '../entries/lists';
import { OWN_LOAD, PendingWrite, type PendingLoad } from '../entries/pending-write';
import { isObject } from '../errors';
import { captureContext, runInContext, type AsyncContext } from '../platform/async-context';

/** What a load has to store. */
interface EncodedResult {
  /** The value after middleware has encoded it. */
  readonly value: unknown;
  /** The entry that the store created for it. */
  readonly entry?: Entry;
  /** Another process stored the value, and the load's result is that value decoded. */
  readonly isAdopted?: boolean;
}

const enum Phase {
  Reserved,
  Waiting,
  Running,
}

/**
 * One run of a source, shared by every caller that needs the key meanwhile (single-flight). Only
 * its own methods change it, and it goes through these phases:
 *
 * - `Reserved`: its caller does not know yet whether the key is missing. Nobody can join it.
 * - `Waiting`: it is needed. A background refresh stays here while it is queued.
 * - `Running`: it has a `result`, and later an `encodedResult`. Once it has that, nobody can join it.
 */
export class Load extends PendingWrite implements PendingLoad {
  declare readonly spec: Spec;
  override isRefresh = false;
  override isUnchanged = false;
  override ttlStart: number | undefined = undefined;
  /** The entry that it replaces, and that entry's value decoded. */
  replaces: Entry | undefined;
  staleValue: unknown;
  /** A `set` or `refetch` call waits for it. */
  isRequested = false;
  /** The source must run, even if a shared store turns out to hold a fresh value. */
  isForced = false;
  /** It was started with `force`, so it cancels the key's other loads in every process. */
  isOverriding = false;
  /** A caller may have joined it after it started. */
  isShared = false;
  /** The load that replaces this one if its request ends or a tag of its value is invalidated. */
  successor: Load | undefined;
  /** If its tags are computed from its value: the tag log's position when the source started. */
  tagsSince = 0;
  /** The stale entry and `staleBackoff` duration to apply if it fails, as a reader saw them. */
  backoff: [entry: Entry, span: number] | undefined;
  encodedResult: EncodedResult | undefined;
  isStored = false;
  isAborted = false;
  hasEnded = false;

  #phase = Phase.Reserved;
  #result: Promise<unknown> | undefined;
  /** The async context to run in, if not that of the call that starts it. */
  #detached: { asyncContext: AsyncContext | undefined } | undefined;
  #readers = 0;
  #doubts = 0;
  #controller: AbortController | undefined;
  #releaseBatch: (() => void) | undefined;
  #onCancel: ((load: Load) => void) | undefined;
  /** The loads that its source waits for, and those whose sources wait for it. */
  #awaited: Set<Load> | undefined;
  #waiters: Set<Load> | undefined;

  /** `previous` is the entry as it was when the load began. */
  constructor(
    spec: Spec,
    rank: number,
    readonly previous?: Entry,
  ) {
    super(spec.key, rank, spec);
  }

  override get load(): this | undefined {
    return this.#phase === Phase.Reserved ? undefined : this;
  }

  get isByOwnSource(): boolean {
    return this.rank === OWN_LOAD;
  }

  get hasStarted(): boolean {
    return this.#phase === Phase.Running;
  }

  get isJoinable(): boolean {
    return this.isLive && !this.encodedResult && this.#doubts === 0 && !this.isDead;
  }

  /** While a reader waits, the result is wanted even if it will not be stored. */
  get hasReaders(): boolean {
    return this.#readers > 0;
  }

  get isWanted(): boolean {
    return this.isLive || this.hasReaders;
  }

  /** Nobody is waiting for it, and it is not a background refresh. */
  get isAbandoned(): boolean {
    return !(this.hasReaders || this.isRequested || this.#detached);
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.isAborted) this.#controller.abort();
    return this.#controller.signal;
  }

  confirm(onCancel: (load: Load) => void): void {
    this.#phase = Phase.Waiting;
    this.#onCancel = onCancel;
  }

  /** Starts it, unless it has been started, and returns its result. */
  startOnce(execute: (load: Load) => Promise<unknown>): Promise<unknown> {
    // A source's own calls may join its load before `execute` has returned.
    if (this.hasStarted) return this.#result ?? Promise.resolve().then(() => this.#result);
    const { spec } = this;
    // An `autoRefetch` source always runs in the async context of its `set`, whoever triggers it.
    const detached = this.#detached ?? (spec.autoRefetch && spec);
    this.#phase = Phase.Running;
    this.#releaseBatch = spec.batch?.expect(this.key.slice(spec.prefix?.length));
    return (this.#result = detached
      ? runInContext(() => execute(this), detached.asyncContext)
      : execute(this));
  }

  addReader(): void {
    this.#readers++;
  }

  removeReader(): void {
    this.#readers--;
  }

  force(): void {
    this.isForced = true;
  }

  makeOverriding(): void {
    this.isOverriding = this.isForced = this.isRefresh = true;
  }

  markRequested(caller: 'set' | 'refetch'): void {
    this.isRequested = true;
    this.isRefresh ||= caller === 'refetch';
  }

  /**
   * Turns it into a background refresh. Returns `false` if it is already a refresh, or if a `set`
   * or `refetch` is waiting for it.
   */
  moveToBackground(): boolean {
    if (this.isRefresh || this.isRequested) return false;
    // An entry's own source uses its saved context. Any other came from the current call.
    this.#detached = {
      asyncContext: this.isByOwnSource ? this.spec.asyncContext : captureContext(),
    };
    return (this.isRefresh = true);
  }

  /** Keeps readers from joining until the returned function is called. */
  doubt(): () => void {
    this.#doubts++;
    return () => void this.#doubts--;
  }

  /** Records the value and entry being replaced, once decoded or read afresh from a store. */
  replace(staleValue: unknown, entry = this.replaces): void {
    this.staleValue = staleValue;
    this.replaces = entry;
  }

  /** Stops holding up its batch: this load has called its source, or will not do so soon. */
  releaseBatch(): void {
    this.#releaseBatch?.();
  }

  /** Called when the source has returned a value. */
  produced(value: unknown): void {
    // A value kept only for a stale window was missing to `get`, so storing it again is a change.
    this.isUnchanged =
      this.isByOwnSource && isReadable(this.previous) && isSamePrimitive(value, this.staleValue);
    // Start a batch's TTLs together, so that its entries refresh together however slow the writes.
    if (this.spec.autoRefetch) this.ttlStart = this.spec.batch?.answeredAt;
  }

  override encoded(value: unknown, entry?: Entry): void {
    this.encodedResult = { value, entry };
  }

  /** Uses another process's stored value instead of the source's result. */
  adopt(value: unknown): void {
    this.encodedResult = { value, isAdopted: true };
    this.isStored = this.isLive;
  }

  finish(isStored: boolean): void {
    this.isStored = isStored;
  }

  abort(): void {
    this.isAborted = true;
    this.#controller?.abort();
  }

  cancelled(): void {
    // An aborted source no longer needs the loads that it was reading.
    const unwanted: Load[] = [this];
    for (const load of unwanted) {
      if (load.isAborted || load.isWanted) continue;
      load.abort();
      for (const input of load.#awaited ?? []) {
        input.removeReader();
        unwanted.push(input);
      }
    }
    this.#onCancel!(this);
  }

  waitsFor(write: PendingWrite): boolean {
    return !!this.#awaited?.has(write as Load);
  }

  /** Records that its source waits for another load. Throws if that would form a cycle. */
  waitFor(input: Load): void {
    // Search from both ends in turn, so that the cost depends on the shorter side.
    const above = reachable(this, (load) => load.#waiters);
    for (const below of reachable(input, (load) => load.#awaited)) {
      const waiter = above.next().value;
      if (!waiter) break;
      if (below === this || waiter === input) throw dependsOnItself(this.key);
    }
    (this.#awaited ??= new Set()).add(input);
    (input.#waiters ??= new Set()).add(this);
  }
}

/** Yields `first`, then the target of each edge reachable from it, breadth first. */
function* reachable(first: Load, next: (load: Load) => Set<Load> | undefined) {
  const reached = new Set([first]);
  yield first;
  for (const load of reached) {
    for (const other of next(load) ?? []) {
      // A load whose source has returned is not waiting for anything.
      if (other.encodedResult) continue;
      reached.add(other);
      yield other;
    }
  }
  return undefined;
}

function isSamePrimitive(a: unknown, b: unknown): boolean {
  // An object may be the same one and yet have been changed in place.
  return Object.is(a, b) && !isObject(a) && typeof a !== 'function';
}
