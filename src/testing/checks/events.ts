import type { CacheView } from '../../cache/cache';
import { equal, eventually, sleep } from '../assertions';
import type { Can, Checks } from '../fleet';

/** Collects changes as lines such as `'delete k'`. */
function listen(cache: CacheView): string[] {
  const lines: string[] = [];
  cache.subscribe('*', (event) => {
    const { type, key, tag, dependencyKey } = event as unknown as Record<string, string>;
    lines.push([type, key, tag, dependencyKey].filter(Boolean).join(' '));
  });
  return lines;
}

export const events = (can: Can): Checks => ({
  async [`each change is heard once, ${can.notices ? 'by every cache' : 'by its own cache alone'}`](
    fleet,
  ) {
    const [a, b] = await fleet.pair();
    const [here, there] = [listen(a), listen(b)];
    const heardByAll = async (lines: string[]) => {
      await eventually('its own events', () => [...here].sort(), [...lines].sort());
      if (!can.notices) await sleep(20);
      await eventually(
        "the other's events",
        () => [...there].sort(),
        can.notices ? [...lines].sort() : [],
      );
      here.length = there.length = 0;
    };
    await a.set({ key: 'root', value: 1, tags: ['t'] });
    await a.set({ key: 'child', value: 1, dependencies: ['root'] });
    await heardByAll(['set root', 'set child']);
    await a.invalidateByTag('t');
    await heardByAll(['tag_invalidation root t', 'dependency_invalidation child root']);
    await a.delete('absent');
    await a.set({ key: 'k', value: 1 });
    await a.delete('k');
    if (can.listing) await a.flush();
    await heardByAll(['set k', 'delete k', ...(can.listing ? ['flush'] : [])]);
  },

  async 'SET says whether the key held a value'(fleet) {
    const [a, b] = await fleet.pair();
    const heard = (can.notices ? [a, b] : [a]).map((cache) => {
      const flags: unknown[] = [];
      cache.on('set', ({ replaced }) => flags.push(replaced));
      return flags;
    });
    await a.set({ key: 'k', value: 1 });
    await a.set({ key: 'k', value: 2 });
    await a.delete('k');
    await a.set({ key: 'k', value: 3 });
    for (const flags of heard) await eventually('`replaced`', () => flags, [false, true, false]);
  },

  async 'SET and EXPIRE carry the value, and the key within its namespace'(fleet) {
    const [a, b] = await fleet.pair();
    const listener = (can.notices ? b : a).namespace('n');
    const heard: unknown[] = [];
    for (const event of ['set', 'expire'] as const)
      listener.on(event, ({ type, key, value }) => heard.push([type, key, value]));
    await a.set({ key: 'outside', value: 1 });
    await a.namespace('n').set({ key: 'k', value: 'v' });
    await eventually('SET', () => heard, [['set', 'k', 'v']]);
    await listener.expire('k', 20);
    await eventually('the number of events', () => heard.length, 2);
    await equal('EXPIRE', heard[1], ['expire', 'k', 'v']);
  },
});
