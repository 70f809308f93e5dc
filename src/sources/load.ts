import { isReadable, type Entry, type Spec } from '../entries/entry';
import { dependsOnItself } from '../entries/lists';
import { OWN_LOAD, PendingWrite, type PendingLoad } from '../entries/pending-write';
import { isObject, SourceFnError } from '../errors';
import { captureContext, runInContext, type AsyncContext } from '../platform/async-context';
import { ignore } from '../util/promises';

/** What a load has to store. */
interface EncodedResult {
  /** The value after middleware has encoded it. */
  readonly value: unknown;
  /** The entry that the store created for it. */
  readonly entry?: Entry;
  /** Another process stored the value, and the load's result is that value decoded. */
  readonly isAdopted?: boolean;
}

/**
 *     reserved ──▶ offered ──▶ running ──▶ ended
 *
 * - `reserved`: its caller does not know yet whether the key is missing. Nobody can join it.
 * - `offered`: it is needed. A background refresh stays here while it is queued.
 * - `running`: it has started. Readers can join it until it has an `encodedResult`.
 */
type Phase = 'reserved' | 'offered' | 'running' | 'ended';

/** Who it runs for, besides its readers: nobody, the cache itself, or a `set` or `refetch` call. */
type LoadPurpose = 'read' | 'background' | 'set' | 'refetch';

/**
 * How it treats the key's other loads, in any process:
 * - `shared`: it may take a fresh value from a store instead of running its source.
 * - `forced`: the value that it saw will not do.
 * - `overriding`: the caller passed `force`, so it cancels them.
 */
type Mode = 'shared' | 'forced' | 'overriding';

/**
 * One run of a source, shared by every caller that needs the key meanwhile (single-flight). Only
 * its own methods change it. Whether its value may still be stored is a `PendingWrite`'s state.
 */
export class Load extends PendingWrite implements PendingLoad {
  declare readonly spec: Spec;
  override isUnchanged = false;
  override ttlStart: number | undefined = undefined;
  /** The entry that it replaces, and that entry's value decoded. */
  replaces: Entry | undefined;
  staleValue: unknown;
  /** The stale entry and `staleBackoff` duration to apply if it fails, as a reader saw them. */
  backoff: [entry: Entry, span: number] | undefined;
  /** The load that takes over if its request ends or a tag of its value is invalidated. */
  successor: Load | undefined;
  encodedResult: EncodedResult | undefined;

  #dataFrom = Infinity;
  #wasCancelled = false;
  #phase: Phase = 'reserved';
  #purpose: LoadPurpose = 'read';
  #mode: Mode = 'shared';
  /** A failure of the source itself, as opposed to one of middleware or the store. */
  #outcome: 'stored' | SourceFnError | undefined;
  #result: Promise<unknown> | undefined;
  /** The async context to run in, if not that of the call that starts it. */
  #detached: { asyncContext: AsyncContext | undefined } | undefined;
  #readers = 0;
  #hasLateReaders = false;
  #doubts = 0;
  #isAborted = false;
  #controller: AbortController | undefined;
  #releaseBatch: (() => void) | undefined;
  #onCancel: (load: Load) => void = ignore;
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
    return this.#phase === 'reserved' ? undefined : this;
  }

  get hasStarted(): boolean {
    return this.#phase === 'running' || this.hasEnded;
  }

  get hasEnded(): boolean {
    return this.#phase === 'ended';
  }

  get isJoinable(): boolean {
    return this.isLive && !this.encodedResult && this.#doubts === 0 && !this.isDead;
  }

  get isByOwnSource(): boolean {
    return this.rank === OWN_LOAD;
  }

  get isRequested(): boolean {
    return this.#purpose === 'set' || this.#purpose === 'refetch';
  }

  override get isRefresh(): boolean {
    return this.#purpose === 'background' || this.#purpose === 'refetch' || this.isOverriding;
  }

  get isForced(): boolean {
    return this.#mode !== 'shared';
  }

  get isOverriding(): boolean {
    return this.#mode === 'overriding';
  }

  get isStored(): boolean {
    return this.#outcome === 'stored';
  }

  /** Whether it ran to its end, neither failing nor cancelled, and yet stored nothing. */
  get isUnkept(): boolean {
    return this.hasEnded && !this.#outcome && !this.#wasCancelled && !this.#isAborted;
  }

  /** The time of the oldest data that its source may have read. Only a store's tier records it. */
  get dataFrom(): number {
    return this.#dataFrom;
  }

  get isAborted(): boolean {
    return this.#isAborted;
  }

  /** While a reader waits, the result is wanted even if it will not be stored. */
  get hasReaders(): boolean {
    return this.#readers > 0;
  }

  get isWanted(): boolean {
    return this.isLive || this.hasReaders;
  }

  get isAbandoned(): boolean {
    return this.#purpose === 'read' && !this.hasReaders;
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.isAborted) this.#controller.abort();
    return this.#controller.signal;
  }

  offer(onCancel: (load: Load) => void): void {
    this.#phase = 'offered';
    this.#onCancel = onCancel;
  }

  /** Starts it, unless it has been started, and returns its result. */
  startOnce(execute: (load: Load) => Promise<unknown>): Promise<unknown> {
    // A source's own calls may join its load before `execute` has returned.
    if (this.hasStarted) return this.#result ?? Promise.resolve().then(() => this.#result);
    const { spec } = this;
    // An `autoRefetch` source always runs in the async context of its `set`, whoever triggers it.
    const detached = this.#detached ?? (spec.autoRefetch && spec);
    this.#phase = 'running';
    this.#releaseBatch = spec.batch?.expect(this.key.slice(spec.prefix?.length));
    return (this.#result = detached
      ? runInContext(() => execute(this), detached.asyncContext)
      : execute(this));
  }

  finish(): void {
    this.#phase = 'ended';
    this.releaseBatch();
  }

  addReader(): void {
    this.#readers++;
  }

  removeReader(): void {
    this.#readers--;
  }

  noteLateReader(): void {
    this.#hasLateReaders = true;
  }

  force(): void {
    if (this.#mode === 'shared') this.#mode = 'forced';
  }

  makeOverriding(): void {
    this.#mode = 'overriding';
  }

  markRequested(caller: 'set' | 'refetch'): void {
    this.#purpose = caller;
  }

  /** Turns it into a background refresh. Returns `false` if it already has another purpose. */
  moveToBackground(): boolean {
    if (this.#purpose !== 'read' || this.isOverriding) return false;
    this.#purpose = 'background';
    // An entry's own source uses its saved context. Any other came from the current call.
    this.#detached = {
      asyncContext: this.isByOwnSource ? this.spec.asyncContext : captureContext(),
    };
    return true;
  }

  backOffOnFailure(stale: Entry, span: number): void {
    this.backoff = [stale, span];
  }

  /**
   * Passes its late readers on to another load. Returns whether that one may store its value: it
   * must be sure to run, and must not bring back an entry that another call has removed.
   */
  handOver(successor: Load): boolean {
    this.successor = successor;
    successor.addReader();
    return this.#hasLateReaders && this.isLive && !this.isExplicit;
  }

  /** Keeps readers from joining until the returned function is called. */
  doubt(): () => void {
    this.#doubts++;
    return () => void this.#doubts--;
  }

  /** Its result may be as old as this, and so may those of the loads that wait for it. */
  usesDataFrom(time: number): void {
    const loads: Load[] = [this];
    for (const load of loads) {
      if (load.#dataFrom <= time) continue;
      load.#dataFrom = time;
      for (const waiter of load.#waiters ?? []) loads.push(waiter);
    }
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
    if (this.isLive) this.#outcome ??= 'stored';
  }

  markStored(): void {
    this.#outcome = 'stored';
  }

  /** Records that its source threw, and returns the error for its callers. */
  fail(cause: unknown): SourceFnError {
    return (this.#outcome = new SourceFnError(this.key, cause));
  }

  /** What the source threw, if that is why this load or its successor failed with `error`. */
  causeOf(error: unknown): unknown {
    const outcome = (this.successor ?? this).#outcome;
    return typeof outcome === 'object' ? outcome.cause : error;
  }

  abort(): void {
    this.#isAborted = true;
    this.#controller?.abort();
  }

  cancelled(): void {
    this.#wasCancelled = true;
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
    this.#onCancel(this);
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
    if (input.#dataFrom < this.#dataFrom) this.usesDataFrom(input.#dataFrom);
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
