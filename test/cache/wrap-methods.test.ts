import { exact } from 'runcache-ts';
import { attach, disk } from '../snapshots/support';
import {
  boom,
  boxing,
  cache,
  counter,
  expectRefusal,
  tick,
  useFreshCache,
} from '../support/helpers';

useFreshCache();

describe('this', () => {
  function greet(this: { name: string }, greeting) {
    return `${greeting} ${this?.name}`;
  }

  it('is passed on, to a refetch too, and is no part of the key', async () => {
    const ada = { name: 'Ada', greet: cache.wrap(greet) };
    expect(await ada.greet('Hi')).toBe('Hi Ada');
    expect(await ada.greet.call({ name: 'Bob' }, 'Hi')).toBe('Hi Ada');
    ada.name = 'Lady';
    await cache.refetch(ada.greet.key('Hi'));
    expect(await ada.greet('Hi')).toBe('Hi Lady');
  });

  it('reaches refresh by call alone', async () => {
    const wrapped = cache.wrap(greet);
    expect(await wrapped.refresh.call({ name: 'Bob' }, 'Hi')).toBe('Hi Bob');
    // @ts-expect-error: it has no `this`
    expect(await wrapped.refresh('Hi')).toBe('Hi undefined');
  });
});

describe.each([
  ['in memory', () => cache],
  ['under middleware', () => (cache.use(boxing), cache)],
  ['in a strict namespace', () => (void cache.configure({ strict: true }), cache.namespace('n'))],
  ['with keepSource: false', () => (void cache.configure({ keepSource: false }), cache)],
  ['while a snapshot loads', () => (void attach(disk()), cache)],
])('a wrapped function %s', (_, setUp) => {
  it.each([undefined, 'name', (id) => `user:${id}`])('names its entry, for key %p', async (key) => {
    const view = setUp();
    const wrapped = view.wrap(counter(), { key });
    await wrapped('*');
    expect(await view.get(exact(wrapped.key('*')))).toBe(1);
  });

  it('deletes one entry, even if its key has a star', async () => {
    const wrapped = setUp().wrap(counter());
    await Promise.all([wrapped('a'), wrapped('*')]);
    expect([await wrapped.delete('*'), await wrapped.delete('*')]).toEqual([true, false]);
    expect([await wrapped('a'), await wrapped('*')]).toEqual([1, 3]);
  });

  it('beats a load by delete', async () => {
    const wrapped = setUp().wrap(counter(10));
    const calls = Promise.all([wrapped(), wrapped.delete(), wrapped()]);
    await tick(10);
    expect(await calls).toEqual([1, false, 2]);
  });

  it('refreshes, missing or not, and keeps the value on a failure', async () => {
    const fn = counter();
    const wrapped = setUp().wrap(fn);
    const { refresh } = wrapped;
    expect([await refresh('a'), await refresh('a')]).toEqual([1, 2]);
    fn.mockRejectedValue(boom);
    await expect(refresh('a')).rejects.toBe(boom);
    expect(await wrapped('a')).toBe(2);
  });
});

it('an argument that makes no key is a rejection, or from key a throw', async () => {
  const wrapped = cache.wrap(counter());
  expect(() => wrapped.key(() => {})).toThrow('argument 1');
  for (const result of [wrapped.delete(() => {}), wrapped.refresh(() => {})])
    await expectRefusal(() => result, 'INVALID_ARGUMENT', 'argument 1');
});
