import assert from 'node:assert/strict';
import fc from 'fast-check';
import { createCache } from 'runcache-ts';
import { Gate, Planned } from './gate';
import { check, idle, programs } from './harness';
import { COMMANDS } from './racing-commands';

const amount = fc.integer({ min: 1, max: 9 });

/** `next` is the counter after the call. A call with an `answer` reads it too; the rest overwrite. */
const CALLS = {
  incr: {
    weight: 8,
    args: [amount],
    call: (cache, by) => cache.incr('n', by),
    next: (count = 0, by) => count + by,
    answer: (_, after) => after,
  },
  update: {
    weight: 2,
    args: [],
    call: (cache, _, gate) => cache.update('n', (count = 1) => gate.hold().then(() => count * 2)),
    next: (count = 1) => count * 2,
    answer: (_, after) => after,
  },
  pull: {
    weight: 3,
    args: [],
    call: (cache) => cache.pull('n'),
    next: () => undefined,
    answer: (before) => before,
  },
  set: {
    args: [amount],
    call: (cache, value) => cache.set({ key: 'n', value }),
    next: (_, value) => value,
  },
  delete: { args: [], call: (cache) => cache.delete('n'), next: () => undefined },
  flush: { args: [], call: (cache) => cache.flush(), next: () => undefined },
};

const PACING = {
  release: { weight: 16, args: [fc.nat(5), fc.constantFrom('pass', 'pass', 'pass', 'throw')] },
  yield: COMMANDS.yield,
  idle: { weight: 10, args: [] },
};

async function run(program, heldOperations: string[]) {
  const gate = new Gate();
  const cache = createCache();
  if (heldOperations.length > 0) {
    cache.use(async (value, { operation }, next) => {
      const isHeld = heldOperations.includes(operation);
      if (isHeld && (await gate.hold()) === 'throw') throw new Planned();
      const result = await next(value);
      if (isHeld) await gate.hold();
      return result;
    });
  }

  const calls = [];
  for (const [name, argument, verdict] of program) {
    if (name === 'release') gate.release(argument, verdict);
    else if (name === 'yield') await PACING.yield.run(undefined, argument);
    else if (name === 'idle') await idle();
    else {
      const { call, next, answer } = CALLS[name];
      // What a call answers is not promised once a later write has overtaken it.
      if (!answer) for (const earlier of calls) earlier.isOvertaken ||= !earlier.outcome;
      const made = { name, argument, next, answer, outcome: undefined };
      calls.push(made);
      call(cache, argument, gate).then(
        (value) => (made.outcome = { value }),
        (error) => (made.outcome = { error }),
      );
    }
  }
  for (await idle(); !gate.isEmpty; await idle()) gate.release(0, 'pass');

  let count;
  for (const [index, { name, argument, next, answer, outcome, isOvertaken }] of calls.entries()) {
    assert(outcome, `call ${index}, ${name}, never settled`);
    if (outcome.error instanceof Planned) continue;
    assert.ifError(outcome.error);
    const before = count;
    count = next(before, argument);
    if (answer && !isOvertaken)
      expect([index, name, outcome.value]).toEqual([index, name, answer(before, count)]);
  }
  cache.clearMiddleware();
  assert.equal(await cache.get('n'), count, 'the count at the end');
}

test('calls that race on a counter act in the order in which they were made', () => {
  const held = fc.subarray(['get', 'set', 'delete']);
  return check(fc.asyncProperty(programs({ ...CALLS, ...PACING }, 40), held, run), 300);
}, 600_000);
