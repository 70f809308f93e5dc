import { logging } from 'runcache-ts/middleware';
import { cacheWith } from './support';

beforeEach(() => jest.useFakeTimers());
afterEach(() => jest.useRealTimers());

it('logs operations and sources with their keys, and never a value', async () => {
  const lines = [];
  const logger = { debug: (line) => lines.push(line), error: (line) => lines.push(`! ${line}`) };
  const { cache } = cacheWith(logging({ logger }));
  await cache.getOrSet({ key: 'a\nb', sourceFn: () => (jest.advanceTimersByTime(5), 'secret') });
  const failing = cache.set({ key: 'c', eager: true, sourceFn: () => Promise.reject('secret') });
  await expect(failing).rejects.toMatchObject({ cause: 'secret' });

  expect(lines).toEqual([
    '[runcache] get miss in 0.00 ms (key "a\\nb")',
    '[runcache] source ok in 5.00 ms (key "a\\nb")',
    '[runcache] set ok in 0.00 ms (key "a\\nb")',
    '! [runcache] source error in 0.00 ms (key "c")',
  ]);
});

it('logs its keys to the console, and outlives a broken one', async () => {
  const debug = jest.spyOn(console, 'debug').mockImplementation(() => {
    throw new Error('closed');
  });
  const { cache } = cacheWith(logging({ keys: 'a*' }));
  expect(await cache.hasMany(['a', 'b'])).toEqual([false, false]);
  expect(debug.mock.calls).toEqual([['[runcache] has miss in 0.00 ms (key "a")']]);
});
