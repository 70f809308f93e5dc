import fc from 'fast-check';
import { createCache } from 'runcache-ts';
import { Entries } from '../../src/entries/entries';

const key = fc.constantFrom('a1', 'a2', 'a*', 'b1', 'b2', 'b3');
const step = fc.record({
  name: fc.constantFrom('set', 'set', 'set', 'get', 'delete', 'list', 'tick', 'jump'),
  key,
  ttl: fc.constantFrom(undefined, 10, 25, 5000),
  tags: fc.constantFrom(undefined, undefined, undefined, ['t']),
});

/** A jump leaves the timer late by however long ago it was set, so `size` makes it catch up. */
function tick(cache) {
  jest.advanceTimersByTime(10);
  return cache.size();
}

/** All that can be seen of a run. A listener sends every write down the general path. */
async function observe(evictionPolicy, steps, isHeard) {
  jest.useFakeTimers({ now: 0 });
  const cache = createCache({ maxEntries: 3, evictionPolicy });
  if (isHeard) cache.on('flush', () => {});
  const seen = [];
  for (const [value, { name, key, ttl, tags }] of steps.entries()) {
    if (name === 'tick') seen.push(await tick(cache));
    else if (name === 'jump') jest.setSystemTime(Date.now() + 10);
    else if (name === 'list') seen.push(await cache.entries('b*'));
    else if (name === 'set') seen.push(await cache.set({ key, value, ttl, tags }));
    else seen.push(await cache[name](key));
    seen.push(cache.getStats());
  }
  for (const key of await cache.keys()) seen.push(await cache.inspect(key));
  jest.advanceTimersByTime(10_000);
  seen.push(cache.getStats(), jest.getTimerCount());
  await cache.shutdown();
  return seen;
}

afterEach(() => jest.useRealTimers());

test.each(['LRU', 'LFU', 'FIFO', 'TTL', 'ADAPTIVE'])(
  'under %s, the short way to replace a victim gives what the general way does',
  async (policy) => {
    const replace = jest.spyOn(Entries.prototype, 'replace');
    await fc.assert(
      fc.asyncProperty(fc.array(step, { minLength: 20, maxLength: 60 }), async (steps) => {
        expect(await observe(policy, steps, false)).toEqual(await observe(policy, steps, true));
      }),
      { seed: 1, numRuns: 100 },
    );
    expect(replace).toHaveBeenCalled();
  },
);
