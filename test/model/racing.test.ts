import { runInThisContext } from 'node:vm';
import fc from 'fast-check';
import { validate } from '../support/validate';
import { check, Clock, KEYS, programs, TAGS } from './harness';
import { Race } from './race';
import { COMMANDS } from './racing-commands';

Clock.install();

/** The `process` that Jest gives a test is a copy, which hears of no rejection. */
const realProcess = runInThisContext('process');

const slowMiddleware = fc.record({
  operations: fc.subarray(['set', 'delete', 'get', 'refetch', 'has', 'evict'], { minLength: 1 }),
  lingers: fc.boolean(),
});

async function run(program, middleware, hasCycles: boolean) {
  const race = new Race(hasCycles);
  const onUnhandled = (error) => race.faults.push(`unhandled rejection: ${error?.stack}`);
  realProcess.on('unhandledRejection', onUnhandled);
  try {
    if (middleware) race.cache.use(race.middleware(middleware.operations, middleware.lingers));
    for (const [name, ...args] of program) {
      const pause = COMMANDS[name].run(race, ...args);
      if (pause) await pause;
      race.check();
    }
    await race.tick(0);
    await race.finish();
    await validate(race.core, [...KEYS, ...TAGS], (time) => race.tick(time));
    await race.finish();
  } finally {
    realProcess.off('unhandledRejection', onUnhandled);
  }
}

describe('calls that race keep the ordering rules', () => {
  test.each([
    ['slow sources', fc.constant(undefined), false],
    ['slow sources and slow, vetoing or failing middleware', slowMiddleware, false],
    ['dependencies that form cycles', fc.option(slowMiddleware), true],
  ])(
    '%s',
    (_, middleware, hasCycles) => {
      const property = fc.asyncProperty(programs(COMMANDS, 80), middleware, (program, chosen) =>
        run(program, chosen, hasCycles),
      );
      return check(property, 300);
    },
    600_000,
  );
});

describe('cases that random runs seldom reach', () => {
  const load = (key, ...reads) => ['getOrSet', { key, source: { reads, waits: 'after' } }];

  test.each([
    ['its input', [load('b:1', 'a:1')]],
    ['the input of a load that it waits for', [load('a:2', 'a:1'), load('b:1', 'a:2')]],
  ])('no reader joins a load once %s is overdue', (_, loads) => {
    const input = ['set', { key: 'a:1', ttl: 1000, hasValue: true }];
    return run([input, ...loads, ['idle'], ['jump', 1000], ['get', 'b:1']], undefined, false);
  });
});
