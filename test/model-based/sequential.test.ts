import assert from 'node:assert/strict';
import fc from 'fast-check';
import { SourceFnError } from 'runcache-ts';
import { rows, validate } from '../support/validate';
import { check, Clock, idle, KEYS, openCache, programs, TAGS } from './harness';
import { SourceFailure } from './reference-cache';
import { EverydayReference, WrongType } from './reference-everyday';
import { Refusal, sizeOf } from './reference-limits';
import { callWithin, NAMESPACE, qualify } from './reference-namespace';
import {
  WITH_BYTE_LIMITS,
  WITH_LATE_TIMERS,
  WITH_LIMITS,
  WITH_NAMESPACE,
  WITH_REFRESHES,
  WITH_STALE_VALUES,
} from './sequential-commands';
import { forCache, forReference, Side } from './sides';

Clock.install();

/** Boxes what is stored, so that a value encoded or decoded twice, or never, shows. */
function codec(value, { operation }, next) {
  if (operation === 'set') return next({ boxed: value });
  return next(operation === 'get' ? value?.boxed : value);
}

async function outcome(call) {
  try {
    return { value: await call() };
  } catch (error) {
    if (error instanceof SourceFailure || error instanceof SourceFnError)
      return 'the source failed';
    if (error.code === 'DEPENDENCY_CYCLE') return 'the source failed';
    if (error instanceof Refusal || error.code === 'LIMIT_EXCEEDED') return 'no room';
    if (error instanceof WrongType || error.code === 'WRONG_TYPE') return 'wrong type';
    throw error;
  }
}

const show = (event) => JSON.stringify(event, Object.keys(event).sort());

/** The events of one call, whose order is not promised. */
function comparable(events, timersWereLate: boolean, isRootOpen: boolean) {
  const fromExpiry = ({ type }) => type === 'expire' || type === 'dependency_invalidation';
  return events
    .filter((event) => !(timersWereLate && fromExpiry(event)))
    .map((event) => show({ ...event, error: undefined, ...(isRootOpen && { dependencyKey: '' }) }))
    .sort();
}

async function compare(commands, program, isEncoded: boolean) {
  const clock = new Clock();
  const events = [];
  const decode = (value) => (isEncoded ? value?.boxed : value);
  const hear = (event) => events.push({ ...event, value: decode(event.value) });
  const { core, cache } = openCache(hear);
  const namespace = cache.namespace(NAMESPACE);
  namespace.on('flush', hear);
  if (isEncoded) cache.use(codec);
  const model = new EverydayReference();
  const real = new Side(Date.now);
  const ideal = new Side(() => model.now);

  for (const step of program) {
    const isWithin = step[0] === 'within';
    const [name, ...args] = isWithin ? step[1] : step;
    const { method = name, run, unless } = commands[name];
    if (unless?.(model, ...(isWithin ? qualify(args) : args))) continue;
    real.step = ++ideal.step;
    model.isRootOpen = false;
    const wasAhead = clock.isAhead;

    const view = isWithin ? namespace : cache;
    const actual = await outcome(() =>
      run
        ? run({ clock, cache }, ...args)
        : view[method](...args.map((argument) => forCache(real, argument))),
    );
    await idle();

    model.limits.evicted = events.filter(({ type }) => type === 'evict').map(({ key }) => key);
    const given = args.map((argument) => forReference(ideal, argument));
    const expected = await outcome(() =>
      isWithin ? callWithin(model, method, given) : model[method](...given),
    );
    model.settle();
    if (model.isOutcomeOpen) break;

    const summary = (result, side, heard, entries) => ({
      step: `${ideal.step}: ${name}`,
      result,
      sourceCalls: side.calls.splice(0),
      events: comparable(heard.splice(0), wasAhead || clock.isAhead, model.isRootOpen),
      // Until the timers catch up, the table may hold what no call can see.
      contents: clock.isAhead ? [] : entries,
    });
    const stored = rows(core).map(({ key, value, expiresAt, details }) => {
      const { tags = [], dependencies = [] } = details?.spec ?? {};
      return [
        key,
        decode(value),
        expiresAt,
        tags,
        dependencies,
        [...(details?.recordedInputs ?? [])],
      ];
    });
    const modelled = [...model.entries.values()].map(
      ({ key, value, expiresAt, options, recorded }) => [
        key,
        value,
        expiresAt,
        options.tags,
        options.dependencies,
        recorded,
      ],
    );
    assert.deepEqual(
      summary(actual, real, events, stored),
      summary(expected, ideal, model.events, modelled),
    );
  }
  await clock.tick(0);
  await validate(core, [KEYS, TAGS, qualify(KEYS), qualify(TAGS)].flat(), clock.tick);
}

describe('one call at a time, the cache does what the reference does', () => {
  test.each([
    ['with limits', WITH_LIMITS],
    ['with a limit in bytes', WITH_BYTE_LIMITS],
    ['with stale windows and keepExpired', WITH_STALE_VALUES],
    ['with a namespace', WITH_NAMESPACE],
    ['with an entry that refreshes itself', WITH_REFRESHES],
    ['with a clock that runs ahead of the timers', WITH_LATE_TIMERS],
  ])(
    '%s',
    (_, commands) => {
      const run = (program, isEncoded) => compare(commands, program, isEncoded);
      return check(fc.asyncProperty(programs(commands, 50), fc.boolean(), run), 80);
    },
    600_000,
  );
});

describe('cases that random runs seldom reach', () => {
  const source = (...reads) => ({ reads, answer: 'new' });

  const lingering = (options) => [
    'set',
    { key: 'c', value: 1, ttl: 1000, staleIfError: 2000, ...options },
  ];
  const lazy = (...reads) => ['set', { key: 'c', ttl: 1000, source: source(...reads) }];
  const byteLimit = (evictionPolicy) => [
    'configure',
    { evictionPolicy, maxEntries: Infinity, maxBytes: 8, sizeOf },
  ];
  const text = (key, length: number) => ['set', { key, value: 'x'.repeat(length) }];
  const same = { reads: [], answer: 'same' };

  test.each([
    ['update keeps the inputs that its load recorded', [lazy('a:1'), ['update', 'c', () => 1, {}]]],
    [
      'update is stored though its load gives an old input a first value',
      [
        lazy('a:1'),
        ['get', 'c'],
        ['set', { key: 'a:1', source: source() }],
        ['update', 'c', () => 1, {}],
      ],
    ],
    [
      'touch keeps the TTL that expire gave a lazy entry',
      [lazy(), ['expire', 'c', 4000], ['touch', 'c'], ['getTtl', 'c']],
    ],
    [
      'an expired entry does not come back when its input changes',
      [
        lingering({ source: source(), dependencies: ['a:1'] }),
        ['tick', 1000],
        text('a:1', 1),
        text('a:1', 2),
        ['has', 'c'],
      ],
    ],
    [
      'what read a stale key as missing goes when the same value returns',
      [
        lingering({ value: 'same', source: same }),
        ['tick', 1000],
        ['getOrSet', { key: 'a:1', source: source('c') }],
        ['getOrSet', { key: 'c', source: same }],
      ],
    ],
    [
      'a namespace counts stale entries as the cache does',
      [['within', lingering({})], ['tick', 1000], ['size'], ['within', ['size']]],
    ],
    [
      'an entry ends with its window though the timer is late',
      [
        lingering({ tags: ['red'] }),
        ['tick', 1000],
        ['jump', 2000],
        ['getOrSet', { key: 'c', source: source() }],
      ],
    ],
    [
      'the oldest entry stays the oldest when it grows',
      [
        byteLimit('FIFO'),
        text('a:1', 0),
        text('a:2', 0),
        text('b:1', 0),
        text('a:1', 3),
        text('c', 0),
      ],
    ],
  ])('%s', (_, program) => compare({ ...WITH_LATE_TIMERS, ...WITH_BYTE_LIMITS }, program, false));

  test.each([false, true])(
    'an overdue input does not beat a later write (middleware: %s)',
    (isEncoded) => {
      const writes = [
        ['set', { key: 'c', value: 1, dependencies: ['a:1'] }],
        ['setEager', { key: 'c', source: source(), eager: true, dependencies: ['a:1'] }],
        ['getOrSet', { key: 'c', source: source(), dependencies: ['a:1'] }],
      ];
      const expireInput = [
        ['set', { key: 'a:1', value: 0, ttl: 1000 }],
        ['jump', 1000],
      ];
      return compare(
        WITH_LATE_TIMERS,
        writes.flatMap((write) => [['flush'], ...expireInput, write]),
        isEncoded,
      );
    },
  );
});
