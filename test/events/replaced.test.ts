import { EVENT } from 'runcache-ts';
import { a, b, join, useFleet } from '../stores/support';
import { cache, spin, tick, useFreshCache } from '../support/helpers';

function replacements(from) {
  const heard = [];
  from.on(EVENT.SET, ({ replaced }) => heard.push(replaced));
  return heard;
}

const write = (to, options = {}) => to.set({ key: 'k', value: 1, ...options });

describe('in memory, `replaced`', () => {
  useFreshCache();

  it('is true for an overwrite, and false after a removal or expiry', async () => {
    const heard = replacements(cache);
    await write(cache);
    await cache.incr('k');
    await cache.delete('k');
    await write(cache, { ttl: 100 });
    spin(100);
    await write(cache);
    expect(heard).toEqual([false, true, false, false]);
  });

  it("is false for a source's first value, and true for its next", async () => {
    await cache.set({ key: 'k', sourceFn: () => 1 });
    const heard = replacements(cache);
    await cache.get('k');
    await cache.refetch('k');
    expect(heard).toEqual([false, true]);
  });
});

describe('with a store, `replaced`', () => {
  useFleet();

  it('is the same on every node', async () => {
    const heard = [a, b].map(replacements);
    for (const step of [() => write(a), () => write(b), () => a.delete('k'), () => write(b)]) {
      await step();
      await tick();
    }
    expect(heard).toEqual(Array(2).fill([false, true, false]));
  });

  it('is true for a source that is set over a value', async () => {
    await write(a);
    const heard = replacements(a);
    await a.set({ key: 'k', sourceFn: () => 2 });
    expect(heard).toEqual([true]);
  });

  it('follows the buffer under writeBehind', async () => {
    const buffered = join({ writeBehind: 100 });
    const heard = replacements(buffered);
    await write(buffered);
    await write(buffered);
    expect(heard).toEqual([false, true]);
  });
});
