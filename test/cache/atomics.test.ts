import { PendingWrites } from '../../src/entries/pending-writes';
import { attach, disk, restart } from '../snapshots/support';
import {
  boom,
  boxing,
  cache,
  delaying,
  during,
  expectRefusal,
  present,
  put,
  range,
  record,
  sleep,
  tick,
  useFreshCache,
} from '../support/helpers';

useFreshCache();

const slow = (value, _, next) => sleep(1).then(() => next(value));

describe.each([
  ['no middleware', () => {}],
  ['encoding middleware', () => void cache.use(boxing)],
])('with %s', (_, setUp) => {
  beforeEach(setUp);

  test('incr and decr count from 0, and read numeric text', async () => {
    await put('text', { value: '41' });
    const calls = [cache.incr('n'), cache.incr('n', 4), cache.decr('n'), cache.decr('n', 0.5)];
    expect(await Promise.all([...calls, cache.incr('text')])).toEqual([1, 5, 4, 3.5, 42]);
    expect(await cache.get('n')).toBe(3.5);
  });

  test.each(['abc', '12px', '', ' ', null, true, [1]].map((value) => [value]))(
    'incr of %j is refused and changes nothing',
    async (value) => {
      await put('n', { value });
      const heard = record();
      await expectRefusal(() => cache.incr('n'), 'WRONG_TYPE', "'n' is not a number");
      expect([await cache.get('n'), heard]).toEqual([value, []]);
    },
  );

  test('a ttl starts with the counter, which keeps its deadline and then starts again', async () => {
    await cache.incr('n', 1, { ttl: 100 });
    await tick(60);
    expect([await cache.incr('n', 1, { ttl: 100 }), await cache.getTtl('n')]).toEqual([2, 40]);
    await tick(40);
    expect([await cache.incr('n', 1, { ttl: 100 }), await cache.getTtl('n')]).toEqual([1, 100]);
  });

  test('of two pulls one gets the value, even a falsy one', async () => {
    await put('a', { value: 0 });
    const heard = record();
    expect(await Promise.all([cache.pull('a'), cache.pull('a')])).toEqual([0, undefined]);
    expect(heard).toEqual(['delete a']);
  });

  test('update stores its result, but not undefined or a failure', async () => {
    const calls = [
      cache.update('a', async (value) => [value]),
      cache.update('a', () => Promise.reject(boom)).catch((error) => error),
      cache.update('a', () => undefined),
      cache.update('a', (list) => list.length),
    ];
    expect(await Promise.all(calls)).toEqual([[undefined], boom, [undefined], 1]);
  });

  test('push starts or extends an array, and leaves earlier readers theirs', async () => {
    expect(await cache.push('list', 1)).toBe(1);
    const earlier = await cache.get('list');
    expect(await cache.push('list', 2, [3])).toBe(3);
    expect([earlier, await cache.get('list')]).toEqual([[1], [1, 2, [3]]]);
    await put('text');
    await expectRefusal(() => cache.push('text', 1), 'WRONG_TYPE', 'not an array');
  });

  test('a change keeps tags, metadata and dependencies, and takes dependents away', async () => {
    await put('n', { value: 1, tags: ['t'], dependencies: ['input'], metadata: { a: 1 } });
    await put('derived', { dependencies: ['n'] });
    const heard = record();
    await cache.incr('n');
    expect(heard).toEqual(['set n', 'dependency_invalidation derived n']);
    const kept = { tags: ['t'], dependencies: ['input'], metadata: { a: 1 } };
    expect(await cache.inspect('n')).toMatchObject(kept);
  });

  test.each([true, false])('a derived value follows its input (eager: %s)', async (eager) => {
    await put('input', { value: 10 });
    await cache.set({ key: 'n', eager, sourceFn: ({ get }) => get('input') });
    expect(await cache.incr('n')).toBe(11);
    await put('input', { value: 20 });
    expect(await cache.get('n')).toBe(20);
  });

  test('a counter survives a snapshot with its deadline', async () => {
    await attach(disk());
    await cache.incr('n', 1, { ttl: 100 });
    await tick(30);
    await cache.incr('n');
    await restart();
    setUp();
    expect([await cache.incr('n'), await cache.getTtl('n')]).toEqual([3, 70]);
  });

  test('paths read, make and remove parts, and leave earlier readers theirs', async () => {
    expect(await cache.setPath('u', 'a.list', [1, 2])).toBe(true);
    const earlier = await cache.get('u');
    await Promise.all([cache.setPath('u', 'a.list.2', 3), cache.setPath('u', 'b.c', null)]);
    expect(await cache.deletePath('u', 'a.list.0')).toBe(true);
    expect(await cache.deletePath('u', 'x.y')).toBe(false);
    expect(await cache.get('u')).toEqual({ a: { list: [2, 3] }, b: { c: null } });
    expect(earlier).toEqual({ a: { list: [1, 2] } });
    const paths = ['a.list.1', 'b.c', 'b.c.d', 'constructor', '__proto__', 'toString'];
    const parts = await Promise.all(paths.map((path) => cache.getPath('u', path)));
    expect(parts).toEqual([3, null, undefined, undefined, undefined, undefined]);
  });
});

test.each(['__proto__.bad', 'a.__proto__', 'constructor.prototype.bad', 'a..b', ''])(
  'the path %j is refused and pollutes nothing',
  async (path) => {
    await expectRefusal(() => cache.setPath('u', path, { bad: 1 }), 'INVALID_ARGUMENT', '`path`');
    await expectRefusal(() => cache.deletePath('u', path), 'INVALID_ARGUMENT', '`path`');
    expect(['bad' in {}, await cache.has('u')]).toEqual([false, false]);
  },
);

test.each(['text.a', 'date.a', 'list.length', 'list.name', 'list.-1', 'list.4000000000'])(
  'the path %s would spoil the value, and is refused',
  async (path) => {
    const make = () => ({ text: 'x', date: new Date(1), list: [1] });
    await put('u', { value: make() });
    await expectRefusal(() => cache.setPath('u', path, 0), 'WRONG_TYPE', "'u'");
    expect(await cache.get('u')).toStrictEqual(make());
  },
);

test('bad arguments are refused by name', async () => {
  await expectRefusal(() => cache.incr('n', NaN), 'INVALID_ARGUMENT', '`by`');
  await expectRefusal(() => cache.incr('n', 1, { ttl: -1 }), 'INVALID_ARGUMENT', '`ttl`');
  await expectRefusal(() => cache.incr(''), 'INVALID_ARGUMENT', 'Empty key');
  await expectRefusal(() => cache.update('n', null), 'INVALID_ARGUMENT', '`fn`');
  expect([await cache.pull(''), await cache.size()]).toEqual([undefined, 0]);
});

test('with no middleware a change takes effect before it returns, on a literal key', async () => {
  await put('ab', { value: 5 });
  void cache.incr('a*');
  void cache.incr('a*');
  expect(await cache.getMany(['a*', 'ab'])).toEqual([2, 5]);
});

test('a listener may change the key that it has heard of', async () => {
  cache.on('set', ({ value }) => value < 3 && cache.incr('n'));
  await cache.incr('n');
  await tick();
  expect(await cache.get('n')).toBe(3);
});

test('a vetoed pull gives nothing away', async () => {
  await put('a');
  cache.use(during('delete', () => false));
  expect([await cache.pull('a'), await present('a')]).toEqual([undefined, ['a']]);
});

describe('under slow middleware', () => {
  test('1,000 concurrent incr calls count to 1,000 in call order', async () => {
    cache.use(slow);
    const counts = Promise.all(range(1000).map(() => cache.incr('n')));
    await tick(2000);
    expect(await counts).toEqual(range(1000).map((index) => index + 1));
  });

  test('the work of queueing grows with the calls, not with their square', async () => {
    cache.use(boxing);
    const ahead = jest.spyOn(PendingWrites.prototype, 'ahead');
    await Promise.all(range(1000).map((index) => cache.incr(`n${index % 2}`)));
    expect(ahead.mock.calls.length).toBeLessThan(10_000);
    expect(await cache.get('n*')).toEqual([500, 500]);
  });

  test('changes and writes land in call order', async () => {
    cache.use(slow);
    const calls = [cache.incr('n'), put('n', { value: 10 }), cache.incr('n'), cache.pull('n')];
    const results = Promise.all([...calls, cache.pull('n'), cache.incr('n')]);
    await tick(20);
    expect((await results).slice(2)).toEqual([11, 11, undefined, 1]);
  });

  test.each([
    ['delete', () => cache.delete('n')],
    ['flush', () => cache.flush()],
    ['a tag invalidation', () => cache.invalidateByTag('t')],
    ['a dependency invalidation', () => cache.invalidateByDependency('input')],
  ])('%s beats earlier changes, and not later ones', async (_, remove) => {
    await put('n', { value: 10, tags: ['t'], dependencies: ['input'] });
    cache.use(delaying('set', 10));
    const calls = Promise.all([cache.incr('n'), cache.incr('n'), remove(), cache.incr('n', 100)]);
    await tick(10);
    await calls;
    expect(await cache.get('n')).toBe(100);
  });

  test.each([
    ['expire', () => cache.expire('n', 500), 490, 500],
    ['persist', () => cache.persist('n'), Infinity, Infinity],
  ])('%s is not undone by a change on its way', async (_, retime, left, ttl) => {
    await cache.incr('n', 1, { ttl: 100 });
    cache.use(delaying('set', 10));
    void cache.incr('n');
    await retime();
    await tick(10);
    expect([await cache.get('n'), await cache.getTtl('n')]).toEqual([2, left]);
    expect(await cache.inspect('n')).toMatchObject({ ttl });
  });

  test('a counter whose deadline passes meanwhile does not come back', async () => {
    await cache.incr('n', 1, { ttl: 5 });
    cache.use(delaying('set', 10));
    void cache.incr('n');
    await tick(10);
    expect([await cache.get('n'), await cache.incr('n')]).toEqual([undefined, 1]);
  });
});
