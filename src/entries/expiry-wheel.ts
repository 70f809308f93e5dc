import { Alarm, type Duty } from '../platform/alarm';
import { NO_SLOT, type Slot } from '../structures/columns';
import { SlotLists } from '../structures/slot-lists';

/** A bucket spans 1 ms on the first level, and this many times more on each further one. */
const LEVEL_FACTOR = 16;
const LEVELS = 10;
/** Twice the factor, so that the buckets of a level that are in use never wrap onto each other. */
const BUCKETS_PER_LEVEL = 32;
const BUCKETS = LEVELS * BUCKETS_PER_LEVEL;
/** About 17 years. A later time is scheduled at this horizon, and rescheduled when it arrives. */
const HORIZON = 2 ** 39;
/** The extra list that holds the slots of due buckets until they are processed. */
const OPENED = BUCKETS;
/** Slots handled before the event loop gets a turn. */
const SLICE = 1024;
/** A timer that is this many milliseconds late is assumed lost, and restarted. */
const LATE = 20;

/**
 * A hierarchical timing wheel: it wakes slots to the millisecond with one timer. A distant time
 * goes into a wide bucket, and moves to narrower ones as it nears, so scheduling and cancelling are
 * O(1).
 */
export class ExpiryWheel {
  readonly #lists = new SlotLists(BUCKETS + 1);
  readonly #opensAt = new Float64Array(BUCKETS).fill(Infinity);
  #size = 0;
  readonly #alarm = new Alarm(this);
  #duty: Duty = { isObserved: true, isPunctual: false };
  #armedFor = Infinity;
  #armedWith: unknown;

  constructor(
    private readonly timeOf: (slot: Slot) => number,
    private readonly wake: (slot: Slot) => void,
  ) {}

  /** `previous` is the time that the slot was last scheduled for, if the caller knows it. */
  schedule(slot: Slot, time: number, now: number, previous = Infinity): void {
    if (time === Infinity) return this.unschedule(slot);
    // A postponed slot stays in its bucket, and is rescheduled when that bucket comes due.
    const opensAt =
      time >= previous && this.#lists.has(slot) ? Infinity : this.#file(slot, time, now);
    // Fake timers that are installed, removed or cleared leave a timer that will never fire.
    const isLost = this.#armedWith !== setTimeout || this.#armedFor < now - LATE;
    if (isLost || opensAt < this.#armedFor) this.#arm(Math.min(opensAt, this.#armedFor), now);
  }

  unschedule(slot: Slot): void {
    if (this.#lists.remove(slot) && --this.#size === 0) this.#disarm();
  }

  setDuty(duty: Duty): void {
    const { isObserved, isPunctual } = this.#duty;
    if (duty.isObserved === isObserved && duty.isPunctual === isPunctual) return;
    this.#duty = duty;
    if (this.#armedFor < Infinity) this.#arm(this.#armedFor, Date.now());
  }

  /** Processes overdue slots now, a slice at a time, while `isNeeded` holds. */
  wakeOverdue(isNeeded = () => true): void {
    const now = Date.now();
    while (this.#armedFor <= now && isNeeded()) this.ring(now);
  }

  stop(): void {
    this.#size = 0;
    this.#disarm();
  }

  /** Wakes a slice of the slots that are due, and sets the alarm for the rest. */
  ring(now = Date.now()): void {
    // Stops `schedule` from arming the timer during the loop. It is armed once, at the end.
    this.#armedFor = now;
    this.#opensAt.forEach((opensAt, bucket) => {
      if (opensAt > now) return;
      this.#opensAt[bucket] = Infinity;
      this.#lists.moveAll(bucket, OPENED);
    });
    for (let handled = 0; this.#size > 0; handled++) {
      const slot = this.#lists.first(OPENED);
      if (slot === NO_SLOT) return this.#arm(Math.min(...this.#opensAt), Date.now());
      if (handled === SLICE) return this.#arm(now, now);
      const time = this.timeOf(slot);
      if (time > now) {
        this.#file(slot, time, now);
      } else {
        this.unschedule(slot);
        this.wake(slot);
      }
    }
    this.#disarm();
  }

  #file(slot: Slot, time: number, now: number): number {
    if (!this.#lists.has(slot)) this.#size++;
    const target = Math.min(Math.ceil(time), now + HORIZON);
    let level = 0;
    let span = 1;
    for (; span * LEVEL_FACTOR <= target - now; span *= LEVEL_FACTOR) level++;
    // Divide rather than shift, which would truncate the time to 32 bits.
    const tick = Math.floor(target / span);
    const bucket = level * BUCKETS_PER_LEVEL + (tick & (BUCKETS_PER_LEVEL - 1));
    this.#lists.push(bucket, slot);
    // After a late timer, two times can share a bucket. Open it at the earlier one: slots that are
    // not yet due are just rescheduled.
    return (this.#opensAt[bucket] = Math.min(this.#opensAt[bucket]!, tick * span));
  }

  #arm(time: number, now: number): void {
    this.#armedFor = Math.max(time, now);
    this.#armedWith = setTimeout;
    this.#alarm.set(this, time - now, this.#duty);
  }

  #disarm(): void {
    this.#alarm.clear();
    this.#armedFor = Infinity;
  }
}
