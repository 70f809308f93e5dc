import { runInThisContext } from 'node:vm';
import fc from 'fast-check';
import { validate } from '../support/validate';
import { check, Clock, KEYS, programs, TAGS } from './harness';
import { Race } from './race';
import { COMMANDS, WITH_LATE_TAGS, WITH_STALE_VALUES } from './racing-commands';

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
      const pause = WITH_LATE_TAGS[name].run(race, ...args);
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
    ['slow sources', fc.constant(undefined), false, COMMANDS],
    ['slow sources and slow, vetoing or failing middleware', slowMiddleware, false, COMMANDS],
    ['dependencies that form cycles', fc.option(slowMiddleware), true, COMMANDS],
    ['stale windows', fc.option(slowMiddleware, { freq: 2 }), false, WITH_STALE_VALUES],
    [
      'late tags, expireByTag and force',
      fc.option(slowMiddleware, { freq: 2 }),
      false,
      WITH_LATE_TAGS,
    ],
  ])(
    '%s',
    (_, middleware, hasCycles, commands) => {
      const property = fc.asyncProperty(programs(commands, 80), middleware, (program, chosen) =>
        run(program, chosen, hasCycles),
      );
      return check(property, 110);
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

  test('getOrSet loads a lazy entry that was evicted while middleware held the read', () => {
    const program = [
      ['configure', { maxEntries: 1, evictionPolicy: 'LRU' }],
      ['setLazy', { key: 'c', source: { reads: [], waits: 'never' } }],
      load('c'),
      ['set', { key: 'a:1', hasValue: true }],
      ['idle'],
    ];
    return run(program, { operations: ['get'], lingers: false }, false);
  });

  test('a caller who joined a beaten load while middleware held its read gets another value', () => {
    const source = { reads: [], waits: 'after' };
    const late = ['setLate', { key: 'c', tags: ['red'], source, hasLateTags: true }];
    const program = [late, ['refetch', 'c'], ['idle'], ['invalidateByTag', 'red'], load('c')];
    return run(
      [...program, ['release', 0, 'pass']],
      { operations: ['get'], lingers: false },
      false,
    );
  });

  test('staleIfError does not take a newer stale value for the one that was invalidated', () => {
    const options = { key: 'c', ttl: 1000, staleIfError: 4000, tags: ['red'], hasValue: true };
    const goStale = [
      ['set', options],
      ['tick', 1000],
    ];
    const program = [...goStale, load('c'), ['idle'], ['invalidateByTag', 'red'], ...goStale];
    return run([...program, ['release', 0, 'throw']], undefined, false);
  });
});
