import assert from 'node:assert/strict';
import { SourceFnError } from 'runcache-ts';
import { rows } from '../support/validate';
import { Gate, Planned } from './gate';
import { Clock, idle, KEYS, openCache } from './harness';
import { History, type Origin } from './history';

/** A cache whose sources and middleware wait until the test releases them, and the rules to hold. */
export class Race {
  readonly clock = new Clock();
  readonly core;
  readonly cache;
  readonly history: History;
  /** The rules that were broken. They are not thrown, since the cache would catch the error. */
  readonly faults: string[] = [];
  readonly unsettled = new Set<{ name: string; isWrite: boolean; onIdle?: () => void }>();
  /** The values whose `set` resolved `false`. */
  readonly unstored: Origin[] = [];
  readonly gate = new Gate();
  readonly pulled = new Set<string>();
  /** Tells the middleware a `delete`, which reaches it at once, from a `pull`. */
  isCallingDelete = false;
  /** Middleware may keep a read waiting after the cache has chosen its answer. */
  holdsReads = false;
  readonly #running = new Set<Origin>();
  /** The last moment at which a load may have been beaten; `Infinity` until all is idle. */
  #disturbedAt = 0;
  #deleteCalledAt = Infinity;

  constructor(hasCycles: boolean) {
    ({ core: this.core, cache: this.cache } = openCache((event) => this.#hear(event)));
    this.history = new History(this.core, hasCycles);
  }

  /** Without cycles, a key depends only on those before it. */
  allowedInputs(key: string, inputs: string[] | undefined) {
    const { hasCycles } = this.history;
    return inputs?.filter((input) =>
      hasCycles ? input !== key : KEYS.indexOf(input) < KEYS.indexOf(key),
    );
  }

  disturb() {
    const moment = this.history.moment();
    this.#disturbedAt = Math.max(this.#disturbedAt, moment);
    return moment;
  }

  /** Follows a call, which must settle, and may fail only for a reason that the test gave it. */
  follow(name: string, promise, onResult?, isWrite = false, onIdle?) {
    const call = { name, isWrite, onIdle };
    this.unsettled.add(call);
    promise
      .then(onResult, (error) => this.#expectPlanned(name, error))
      .finally(() => this.unsettled.delete(call));
  }

  /** Follows a read, which must return nothing that was already dead when it was called. */
  read(name: string, call, { mayBeStale = false, isWrite = false, fallback = undefined } = {}) {
    const { origins } = this.history;
    const deadNow = (isStaleAllowed: boolean) =>
      new Map(
        [...origins.values()].map((one) => [one, this.history.whyDead(one, true, isStaleAllowed)]),
      );
    const dead = deadNow(false);
    const unservable = mayBeStale ? deadNow(true) : dead;
    // A load that is under way may yet make a value from one of those.
    const whyDead = (origin: Origin, reasons = dead) =>
      reasons.get(origin) ??
      (this.history.hasCycles
        ? undefined
        : origin.inputs
            .map(({ origin: input }) => input && !input.refused && whyDead(input))
            .find(Boolean));
    // A read that is waiting for its source has yet to fall back on the stale value.
    const onIdle = () => {
      const reason = fallback && !this.holdsReads && this.history.whyDead(fallback, false);
      if (reason && dead.get(fallback)) unservable.set(fallback, reason);
    };
    const onResult = (result) => {
      for (const value of [result].flat().filter(Boolean)) {
        const reason = whyDead(origins.get(value), unservable);
        if (reason)
          this.faults.push(`${name} gave ${value}, but it or an input was dead: ${reason}`);
      }
    };
    const promise = call();
    this.follow(name, promise, onResult, isWrite, onIdle);
    return promise;
  }

  /** A source that reads its inputs, and waits to be released before or after, or not at all. */
  source(write: Origin['write'], { reads, waits }) {
    return async ({ get, signal }) => {
      const origin = this.#begin(write);
      origin.signal = signal;
      try {
        let verdict = waits === 'before' ? await this.gate.hold() : 'pass';
        for (const key of this.allowedInputs(write.key, reads)) {
          if (!origin.dependsSince.has(key)) origin.dependsSince.set(key, this.history.moment());
          const value = await this.read(`the get of ${key} for ${origin.value}`, () => get(key));
          origin.inputs.push({ key, origin: this.history.origins.get(value) });
        }
        if (waits === 'after') verdict = await this.gate.hold();
        if (verdict === 'throw') throw new Planned();
        return verdict === 'veto' ? undefined : origin.value;
      } finally {
        this.#running.delete(origin);
        // Only now can the cache find that the load was beaten.
        if (write.hasLateTags) this.#disturbedAt = Infinity;
      }
    };
  }

  /** The source of one `getOrSetMany`, given the write for each of its keys. */
  batchSource(writes: Origin['write'][]) {
    return async (keys: string[]) => {
      const origins = keys
        .map((key) => writes.find((write) => write.key === key))
        .map((write) => this.#begin(write, write.calledAt));
      const verdict = await this.gate.hold();
      for (const origin of origins) this.#running.delete(origin);
      if (verdict === 'throw') throw new Planned();
      return origins.map(({ value }) => (verdict === 'veto' ? undefined : value));
    };
  }

  /** Middleware that holds some operations before `next`, and if it `lingers`, after it too. */
  middleware(operations: string[], lingers: boolean) {
    this.holdsReads = operations.includes('get');
    return async (value, { operation, key }, next) => {
      const isDelete = operation === 'delete' && this.isCallingDelete;
      const calledAt = this.history.moment();
      const isHeld = operations.includes(operation);
      const verdict = isHeld ? await this.gate.hold() : 'pass';
      // A load that waited here may have been beaten before its source even started.
      if (calledAt < this.#disturbedAt) this.#disturbedAt = Infinity;
      // A vetoed `get` would be a miss that the test made up.
      if (verdict === 'throw' || (verdict === 'veto' && operation !== 'get')) {
        if (operation === 'set' || operation === 'refetch')
          this.history.origins.get(value).refused = true;
        if (verdict === 'throw') throw new Planned();
        return undefined;
      }
      if (operation === 'delete') this.disturb();
      const result = await (isDelete ? this.#delete(key, calledAt, next) : next(value));
      if (isHeld && lingers) await this.gate.hold();
      if (calledAt < this.#disturbedAt) this.#disturbedAt = Infinity;
      return result;
    };
  }

  /** Lets all that is under way run as far as it can. */
  async idle() {
    await idle();
    for (const { onIdle } of this.unsettled) onIdle?.();
    if (this.#disturbedAt === Infinity) this.#disturbedAt = this.history.moment();
  }

  async tick(milliseconds: number) {
    await this.idle();
    this.#disturbedAt = Infinity;
    await this.clock.tick(milliseconds);
    await this.idle();
  }

  /** Releases everything, and all that this sets off. */
  async finish() {
    await this.idle();
    for (let released = 0; !this.gate.isEmpty; released++) {
      assert(released < 2000, 'the cache reloads without end');
      this.gate.release(0, 'pass');
      await this.idle();
      this.check();
    }
    assert.deepEqual([...this.unsettled], [], 'a call never settled');
    for (const origin of this.unstored)
      assert(this.history.mayBeLost(origin), `${origin.value} was lost`);
    this.check();
  }

  check() {
    for (const { value } of rows(this.core)) {
      const origin = this.history.origins.get(value as string);
      const reason = origin && this.history.whyDead(origin, !this.clock.isAhead, true);
      if (reason) this.faults.push(`the cache holds ${value}, but ${reason}`);
    }
    if (this.faults.length > 0) assert.fail(this.faults.join('\n'));
  }

  #begin(write: Origin['write'], claimedAt?: number) {
    const origin = this.history.create(write, this.history.moment());
    origin.claimedAt = claimedAt;
    if (!this.clock.isAhead) this.history.pinDependencies(origin);
    this.#expectAlone(origin);
    this.#running.add(origin);
    return origin;
  }

  #delete(key: string, calledAt: number, next) {
    this.#deleteCalledAt = calledAt;
    const result = next();
    this.#deleteCalledAt = Infinity;
    this.history.supersede(`delete(${key})`, calledAt, (other) => other === key);
    return result;
  }

  #hear({ type, value, error }) {
    this.disturb();
    const origin = this.history.origins.get(value);
    if (type === 'error') this.#expectPlanned('background work', error);
    if (type === 'set' && origin) {
      if (origin.storedAt !== undefined) this.faults.push(`${value} was stored twice`);
      origin.storedAt = Date.now();
      this.history.pinDependencies(origin);
    }
    if (type === 'delete' && origin && !origin.write.readThrough) {
      if (origin.write.calledAt > this.#deleteCalledAt)
        this.faults.push(`an earlier delete removed ${value}`);
    }
  }

  /** Only an eager `set` may start a second load of a key while nothing has beaten the first. */
  async #expectAlone({ write, value, claimedAt }: Origin) {
    if (claimedAt < this.#disturbedAt) return;
    const others = [...this.#running].filter((other) => other.write.key === write.key);
    // A reload can start before the event that explains it is heard.
    await undefined;
    for (const other of others) {
      if ((other.claimedAt ?? other.beganAt) > this.#disturbedAt && !this.clock.isAhead) {
        this.faults.push(`${value} was loaded while ${other.value} could have been shared`);
      }
    }
  }

  #expectPlanned(name: string, error) {
    while (error instanceof SourceFnError) error = error.cause;
    const isCycle = this.history.hasCycles && error?.code === 'DEPENDENCY_CYCLE';
    if (!(error instanceof Planned || isCycle)) this.faults.push(`${name} failed: ${error?.stack}`);
  }
}
