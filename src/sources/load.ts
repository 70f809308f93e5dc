import { captureContext, runInContext, type AsyncContext } from '../async-context';
import { isReadable, type Entry, type Spec } from '../entries/entry';
import { dependsOnItself } from '../entries/lists';
import { OWN_LOAD, PendingWrite, type PendingLoad } from '../entries/pending-write';
import { isObject } from '../errors';

/** What a load has to store. */
interface Output {
  /** As it came out of the middleware. */
  readonly value: unknown;
  /** The entry that a store made of it. */
  readonly entry?: Entry;
  /** Another process stored it, and the load's result is that value decoded. */
  readonly isAdopted?: boolean;
}

/**
 * One run of a source, shared by everyone who needs the key meanwhile. Only its own methods change
 * it, and it goes through these phases:
 *
 * - `reserved`: its caller has yet to find that the key is missing. Nobody can join it.
 * - `waiting`: it is needed. A background refresh stays here until its turn.
 * - `running`: it has a `result`, and later an `output`. From then on nobody can join it.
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
  /** It was called with `force`, so it ends the key's other loads in every process. */
  isOverriding = false;
  /** Someone waits for it who may have called after it began. */
  isShared = false;
  /** The load that answers those callers, if it died or a tag of its value had been invalidated. */
  successor: Load | undefined;
  /** For tags that come from its value: where the log of invalidations stood as its source began. */
  tagsSince = 0;
  /** The entry that a failure starts a `staleBackoff` for, and how long, as a reader saw them. */
  backoff: [entry: Entry, span: number] | undefined;
  output: Output | undefined;
  isStored = false;
  isAborted = false;
  hasEnded = false;

  #phase: 'reserved' | 'waiting' | 'running' = 'reserved';
  #result: Promise<unknown> | undefined;
  /** Where it runs, if not in the async context of the call that starts it. */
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
    return this.#phase === 'reserved' ? undefined : this;
  }

  get isByOwnSource(): boolean {
    return this.rank === OWN_LOAD;
  }

  get hasStarted(): boolean {
    return this.#phase === 'running';
  }

  get isJoinable(): boolean {
    return this.isLive && !this.output && this.#doubts === 0 && !this.isDead;
  }

  /** While a reader waits, the result is wanted even if it will not be stored. */
  get hasReaders(): boolean {
    return this.#readers > 0;
  }

  get isWanted(): boolean {
    return this.isLive || this.hasReaders;
  }

  /** Nobody waits for it, and it is no background refresh. */
  get isAbandoned(): boolean {
    return !(this.hasReaders || this.isRequested || this.#detached);
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.isAborted) this.#controller.abort();
    return this.#controller.signal;
  }

  confirm(onCancel: (load: Load) => void): void {
    this.#phase = 'waiting';
    this.#onCancel = onCancel;
  }

  /** Starts it, unless it has been started, and returns its result. */
  start(execute: (load: Load) => Promise<unknown>): Promise<unknown> {
    // A source's own calls may join its load before `execute` has returned.
    if (this.hasStarted) return this.#result ?? Promise.resolve().then(() => this.#result);
    const { spec } = this;
    // The source of an `autoRefetch` entry stays in one context, whoever sets it off.
    const detached = this.#detached ?? (spec.autoRefetch && spec);
    this.#phase = 'running';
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

  request(caller: 'set' | 'refetch'): void {
    this.isRequested = true;
    this.isRefresh ||= caller === 'refetch';
  }

  /** Makes a background refresh of it. Returns `false` if it is one, or a call has requested it. */
  moveToBackground(): boolean {
    if (this.isRefresh || this.isRequested) return false;
    // Any other source was given by the call that is being made.
    this.#detached = {
      asyncContext: this.isByOwnSource ? this.spec.asyncContext : captureContext(),
    };
    return (this.isRefresh = true);
  }

  /** Keeps readers from joining until the function that this returns is called. */
  doubt(): () => void {
    this.#doubts++;
    return () => void this.#doubts--;
  }

  /** Says what it replaces, once that has been decoded, or read afresh from a store. */
  replace(staleValue: unknown, entry = this.replaces): void {
    this.staleValue = staleValue;
    this.replaces = entry;
  }

  /** Lets the rest of its batch go ahead: it has reached the source, or will not do so soon. */
  releaseBatch(): void {
    this.#releaseBatch?.();
  }

  /** The source has answered. */
  produced(value: unknown): void {
    // To `get`, a value that was kept only for a stale window has been missing.
    this.isUnchanged =
      this.isByOwnSource && isReadable(this.previous) && isSamePrimitive(value, this.staleValue);
    // With one deadline, a batch's entries fall due together again, however long they take to store.
    if (this.spec.autoRefetch) this.ttlStart = this.spec.batch?.answeredAt;
  }

  override encoded(value: unknown, entry?: Entry): void {
    this.output = { value, entry };
  }

  /** Takes another process's value, as it is stored, in place of the source's. */
  adopt(value: unknown): void {
    this.output = { value, isAdopted: true };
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

  /** Notes that its source waits for another load. Throws if that one waits for this. */
  waitFor(input: Load): void {
    // Searched from both ends in turn, so that a long chain on one side costs nothing.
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

/** A load, and then one for each edge that leads on from it. */
function* reachable(first: Load, next: (load: Load) => Set<Load> | undefined) {
  const reached = new Set([first]);
  yield first;
  for (const load of reached) {
    for (const other of next(load) ?? []) {
      // One whose source has answered waits for nothing.
      if (other.output) continue;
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
