import fc from 'fast-check';
import { counter, delaying, spin, tick } from '../support/helpers';
import { runs } from '../support/run-length';
import {
  a,
  b,
  closeTabs,
  contents,
  errors,
  openTab,
  settle,
  takeMessages,
  useTabs,
} from './support';

useTabs();

const refreshing = { ttl: 1000, autoRefetch: true };

it('gives every tab the later of two writes that cross', async () => {
  await a.set({ key: 'k', value: 'first' });
  spin(1);
  await b.set({ key: 'k', value: 'second' });
  await settle();
  expect([await a.get('k'), await b.get('k')]).toEqual(['second', 'second']);
});

it('gives every tab a deadline that crosses an earlier write', async () => {
  await a.set({ key: 'k', value: 1 });
  await settle();
  await a.set({ key: 'k', value: 2 });
  spin(1);
  await b.expire('k', 50);
  await settle();
  expect([await b.get('k'), await a.getTtl('k'), await b.getTtl('k')]).toEqual([2, 50, 50]);
});

it('keeps no value that was made from an input since changed elsewhere', async () => {
  await a.set({ key: 'x', value: 1 });
  await settle();
  await a.set({ key: 'x', value: 2 });
  spin(1);
  await b.getOrSet({ key: 'copy', sourceFn: ({ get }) => get('x') });
  await settle();
  expect([await contents(a), await contents(b)]).toEqual([{ x: 2 }, { x: 2 }]);
});

it('lets a set that is still in middleware land after a write of the same millisecond', async () => {
  b.use(delaying('set', 10));
  const setting = b.set({ key: 'k', value: 'slow' });
  await a.set({ key: 'k', value: 'quick' });
  await settle();
  await tick(10);
  await settle();
  expect([await setting, await a.get('k')]).toEqual([true, 'slow']);
});

it.each([
  ['set', () => b.set({ key: 'k', value: 'slow' })],
  ['update', () => b.update('k', (value) => `${value}, changed`)],
])('lets a write that arrives beat a slow %s that was called before it', async (_, call) => {
  await a.set({ key: 'k', value: 'first' });
  await settle();
  b.use(delaying('set', 10));
  const calling = call();
  await tick(1);
  await a.set({ key: 'k', value: 'later' });
  await settle();
  await tick(10);
  await calling;
  await settle();
  expect([await a.get('k'), await b.get('k')]).toEqual(['later', 'later']);
});

it('keeps a source that is still loading when a write arrives', async () => {
  const setting = b.set({ key: 'k', sourceFn: counter(10), eager: true });
  await tick(1);
  await a.set({ key: 'k', value: 'later' });
  await settle();
  await tick(10);
  const refetching = b.refetch('k');
  await tick(10);
  expect([await setting, await refetching]).toEqual([true, true]);
});

describe('tabs fall silent', () => {
  it('after a change to the input of entries that both derive', async () => {
    await a.set({ key: 'x', value: 1 });
    for (const tab of [a, b]) {
      for (const [key, input] of ['yx', 'zy']) {
        await tab.set({ key, ...refreshing, sourceFn: async ({ get }) => (await get(input)) + 1 });
      }
      await settle();
    }
    takeMessages();
    await a.set({ key: 'x', value: 10 });
    await settle();
    expect(takeMessages().map(({ key }) => key)).toEqual(['x', 'y', 'z']);
    for (const tab of [a, b]) expect(await contents(tab)).toEqual({ x: 10, y: 11, z: 12 });
  });

  it("when each derives from the other's entry", async () => {
    await a.set({ key: 'x', dependencies: ['y'], ...refreshing, sourceFn: counter() });
    await b.set({ key: 'y', dependencies: ['x'], ...refreshing, sourceFn: counter() });
    await settle();
    await a.refetch('x');
    await settle();
    expect(takeMessages().length).toBeLessThan(8);
  });

  it('when both refresh a value that cannot be sent', async () => {
    for (const tab of [a, b]) await tab.set({ key: 'k', ...refreshing, sourceFn: () => Math.max });
    await settle();
    expect([await a.peek('k'), await b.peek('k')]).toEqual([Math.max, Math.max]);
    expect(errors.splice(0)).toHaveLength(2);
  });

  it('between the refreshes of an entry that both refresh', async () => {
    const sourceFn = counter();
    for (const tab of [a, b]) await tab.set({ key: 'k', ...refreshing, sourceFn });
    for (let period = 0; period < 5; period++) {
      await settle();
      expect(await a.get('k')).toBe(await b.get('k'));
      await tick(1000);
    }
    expect(sourceFn).toHaveBeenCalledTimes(12);
  });
});

it('leaves three tabs the same, however their calls cross', async () => {
  const key = fc.constantFrom('k1', 'k2', 'j');
  const tag = fc.constantFrom('t', 'u');
  const set = fc.tuple(
    fc.constant('set'),
    fc.record({ key, value: fc.nat(), tags: fc.tuple(tag) }),
  );
  const call = fc.oneof(
    { arbitrary: set, weight: 4 },
    fc.tuple(fc.constant('delete'), fc.oneof(key, fc.constant('k*'))),
    fc.tuple(fc.constant('invalidateByTag'), tag),
    fc.tuple(fc.constant('flush')),
  );
  const step = fc.record({ tab: fc.nat(2), call, wait: fc.nat(1), deliver: fc.nat(5) });
  const agree = async (steps) => {
    await closeTabs();
    const tabs = [openTab(), openTab(), openTab()];
    for (const { tab, call, wait, deliver } of steps) {
      await tabs[tab][call[0]](call[1]);
      spin(wait);
      if (deliver === 0) await settle();
    }
    await settle();
    const [first, ...rest] = await Promise.all(tabs.map(contents));
    expect(rest).toEqual([first, first]);
  };
  const steps = fc.array(step, { maxLength: 14, size: 'max' });
  await fc.assert(fc.asyncProperty(steps, agree), { seed: 5, numRuns: runs(300) });
}, 60_000);
