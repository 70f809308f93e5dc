import assert from 'node:assert/strict';
import fc from 'fast-check';
import { SourceFnError } from 'runcache-ts';
import { rows, validate } from '../support/validate';
import { check, Clock, idle, KEYS, openCache, programs, TAGS } from './harness';
import { ReferenceCache, SourceFailure } from './reference-cache';
import { WITH_LATE_TIMERS, WITH_LIMITS, WITH_REFRESHES } from './sequential-commands';

Clock.install();

/** Boxes what is stored, so that a value encoded or decoded twice, or never, shows. */
function codec(value, { operation }, next) {
  if (operation === 'set') return next({ boxed: value });
  return next(operation === 'get' ? value?.boxed : value);
}

/** One side of the comparison. It notes each call of the sources that it is given. */
class Side {
  calls = [];
  step = 0;
  constructor(readonly now: () => number) {}

  producer({ key, autoRefetch, source: { answer } }) {
    return (inputs, staleValue) => {
      // A background refresh may start, be beaten within the same call, and start again.
      if (!autoRefetch) this.calls.push({ key, inputs, staleValue });
      if (answer === 'failure') throw new SourceFailure(key);
      return { new: `${key} #${this.step} @${this.now()}`, same: 'same' }[answer];
    };
  }
}

function forReference(side: Side, argument) {
  if (!argument?.source) return argument;
  return { ...argument, source: { ...argument.source, produce: side.producer(argument) } };
}

function forCache(side: Side, argument) {
  if (!argument?.source) return argument;
  const { source, ...options } = argument;
  const produce = side.producer(argument);
  async function sourceFn({ get, staleValue }) {
    const inputs = [];
    for (const input of source.reads) inputs.push(await get(input));
    return produce(inputs, staleValue);
  }
  return { ...options, sourceFn };
}

async function outcome(call, isSourceFailure) {
  try {
    return { value: await call() };
  } catch (error) {
    if (!isSourceFailure(error)) throw error;
    return 'the source failed';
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
  const { core, cache } = openCache((event) =>
    events.push({ ...event, value: decode(event.value) }),
  );
  if (isEncoded) cache.use(codec);
  const model = new ReferenceCache();
  const real = new Side(Date.now);
  const ideal = new Side(() => model.now);

  for (const [name, ...args] of program) {
    const { method = name, run, unless } = commands[name];
    if (unless?.(model, ...args)) continue;
    real.step = ++ideal.step;
    model.isRootOpen = false;
    const wasAhead = clock.isAhead;

    const expected = await outcome(
      () => model[method](...args.map((argument) => forReference(ideal, argument))),
      (error) => error instanceof SourceFailure,
    );
    model.settle();
    if (model.isOutcomeOpen) break;
    const actual = await outcome(
      () =>
        run
          ? run({ clock, cache }, ...args)
          : cache[method](...args.map((argument) => forCache(real, argument))),
      (error) =>
        error instanceof SourceFnError ||
        error instanceof SourceFailure ||
        error.code === 'DEPENDENCY_CYCLE',
    );
    await idle();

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
      return [key, decode(value), expiresAt, tags, dependencies, [...(details?.recorded ?? [])]];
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
  await validate(core, [...KEYS, ...TAGS], clock.tick);
}

describe('one call at a time, the cache does what the reference does', () => {
  test.each([
    ['with limits', WITH_LIMITS],
    ['with an entry that refreshes itself', WITH_REFRESHES],
    ['with a clock that runs ahead of the timers', WITH_LATE_TIMERS],
  ])(
    '%s',
    (_, commands) => {
      const run = (program, isEncoded) => compare(commands, program, isEncoded);
      return check(fc.asyncProperty(programs(commands, 50), fc.boolean(), run), 200);
    },
    600_000,
  );
});

describe('cases that random runs seldom reach', () => {
  const source = (...reads) => ({ reads, answer: 'new' });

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
