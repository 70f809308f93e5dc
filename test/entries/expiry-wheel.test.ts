import fc from 'fast-check';
import { ExpiryWheel } from '../../src/entries/expiry-wheel';
import { runs } from '../support/run-length';

const YEAR = 365 * 86_400_000;
const LONGEST_TIMER = 2 ** 31;

beforeEach(() => void jest.useFakeTimers({ now: 0 }));
afterEach(() => void jest.useRealTimers());

/** From 1 ms to 35 years, even across the magnitudes and often at the edge of a power of two. */
const delay = fc
  .tuple(fc.nat(39), fc.constantFrom(1, 1, 1.3, 1.5, 1.99), fc.integer({ min: -1, max: 1 }))
  .map(([power, factor, offset]) => Math.max(Math.floor(2 ** power * factor) + offset, 1));
const start = fc.constantFrom(0, 1, 2 ** 32 - 1, 1_700_000_000_123);

function openWheel(now = 0, onWake?) {
  jest.clearAllTimers();
  jest.setSystemTime(now);
  const times = new Map<number, number>();
  const wakes = [];
  const wheel = new ExpiryWheel(
    (slot) => times.get(slot),
    (slot) => {
      wakes.push({ slot, lateBy: Date.now() - times.get(slot) });
      times.delete(slot);
      onWake?.(slot);
    },
  );
  function schedule(slot, delay) {
    times.set(slot, Date.now() + delay);
    wheel.schedule(slot, Date.now() + delay, Date.now());
  }
  function cancel(slot) {
    times.delete(slot);
    wheel.unschedule(slot);
  }
  return { wheel, times, wakes, schedule, cancel };
}

function programs(...actions) {
  return fc.array(fc.tuple(fc.constantFrom(...actions), fc.nat(6), delay), {
    maxLength: 20,
    size: 'max',
  });
}

test('every slot wakes once, at its millisecond, on one timer', () => {
  const program = programs('schedule', 'schedule', 'cancel', 'tick');
  const property = fc.property(start, program, (now, steps) => {
    const { times, wakes, schedule, cancel } = openWheel(now);
    for (const [action, slot, delay] of steps) {
      if (action === 'schedule') schedule(slot, delay);
      else if (action === 'cancel') cancel(slot);
      else jest.advanceTimersByTime(delay);
      expect([...times.values()].filter((time) => time <= Date.now())).toEqual([]);
      expect(jest.getTimerCount()).toBe(Math.min(times.size, 1));
    }
    jest.runAllTimers();
    expect(times.size).toBe(0);
    expect(wakes.filter(({ lateBy }) => lateBy !== 0)).toEqual([]);
  });
  fc.assert(property, { seed: 1, numRuns: runs(100) });
});

test('when the clock jumps either way, no slot wakes early and none is lost', () => {
  const program = programs('schedule', 'schedule', 'tick', 'forward', 'back');
  const property = fc.property(start, program, (now, steps) => {
    const { times, wakes, schedule } = openWheel(now);
    for (const [action, slot, delay] of steps) {
      if (action === 'schedule') schedule(slot, delay);
      else if (action === 'tick') jest.advanceTimersByTime(delay);
      else jest.setSystemTime(Math.max(Date.now() + (action === 'back' ? -delay : delay), 0));
    }
    // The first timer to fire sees the true time, and from then on the wheel is exact again.
    jest.advanceTimersToNextTimer();
    expect([...times.values()].filter((time) => time <= Date.now())).toEqual([]);
    expect(wakes.splice(0).filter(({ lateBy }) => !(lateBy >= 0))).toEqual([]);
    jest.runAllTimers();
    expect(times.size).toBe(0);
    expect(wakes.filter(({ lateBy }) => lateBy !== 0)).toEqual([]);
  });
  fc.assert(property, { seed: 1, numRuns: runs(100) });
});

test('a slot that schedules itself again as it wakes keeps its period', () => {
  const property = fc.property(delay, (period) => {
    const { wakes, schedule } = openWheel(0, (slot) => wakes.length < 3 && schedule(slot, period));
    schedule(0, period);
    jest.runAllTimers();
    expect(wakes).toEqual(Array(3).fill({ slot: 0, lateBy: 0 }));
    expect(Date.now()).toBe(3 * period);
  });
  fc.assert(property, { seed: 1, numRuns: runs(50) });
});

test('a fractional time wakes at the next whole millisecond', () => {
  const { wakes, schedule } = openWheel();
  schedule(0, 100.25);
  jest.runAllTimers();
  expect(wakes).toEqual([{ slot: 0, lateBy: 0.75 }]);
});

test('ten years cost few more timers than setTimeout itself needs', () => {
  const { wakes, schedule } = openWheel();
  schedule(0, 10 * YEAR);
  let timers = 0;
  for (; wakes.length === 0; timers++) jest.runOnlyPendingTimers();
  expect(wakes).toEqual([{ slot: 0, lateBy: 0 }]);
  expect(timers).toBeLessThan((10 * YEAR) / LONGEST_TIMER + 20);
});

test('a crowd with one deadline wakes in slices, and other timers run in between', () => {
  let wokenAtTurn;
  const { wakes, schedule } = openWheel(0, () => {
    if (wakes.length === 1) setTimeout(() => (wokenAtTurn = wakes.length));
  });
  for (let slot = 0; slot < 10_000; slot++) schedule(slot, 5);
  jest.runAllTimers();
  expect(wokenAtTurn).toBeLessThan(5000);
  expect(new Set(wakes.map(({ slot }) => slot)).size).toBe(10_000);
  expect(wakes).toHaveLength(10_000);
  expect(Math.max(...wakes.map(({ lateBy }) => lateBy))).toBeLessThan(10);
});

test('stopping from a wake leaves no timer and wakes no more', () => {
  const { wheel, wakes, schedule } = openWheel(0, () => wheel.stop());
  for (const [slot, delay] of [5, 5, 500].entries()) schedule(slot, delay);
  jest.advanceTimersByTime(5);
  expect(wakes).toHaveLength(1);
  expect(jest.getTimerCount()).toBe(0);
});
