/** @jest-environment jsdom */
import { createCache } from 'runcache-ts';
import { mount, step, Suspended, usePage, Value, wait } from '../react/support';
import { SharedMemoryStore } from '../stores/shared-memory-store';
import { cache, counter } from '../support/helpers';

usePage();

describe.each([{}, { maxEntries: 0 }, { nearTTL: 20 }, { writeBehind: 5 }])(
  'hooks on a store with %j',
  (config) => {
    let other;
    beforeEach(async () => {
      const store = new SharedMemoryStore();
      other = createCache({ store });
      await cache.configure({ store, evictionPolicy: 'LRU', ...config });
    });
    afterEach(() => other.shutdown());

    test.each([Value, Suspended])("follow another node's changes: %p", async (Component) => {
      const [sourceFn, remote] = [counter(), other.namespace('n')];
      await remote.set({ key: 'a', value: 'first' });
      const view = cache.namespace('n') as never;
      const page = await mount(<Component sourceFn={sourceFn} tags={['t']} />, view);
      const shown = [page.text()];
      for (const change of [
        () => remote.set({ key: 'a', value: 'second' }),
        () => remote.delete('a'),
        () => remote.invalidateByTag('t'),
        () => remote.flush(),
      ]) {
        await step(change);
        await wait(1000);
        shown.push(page.text());
      }
      expect(shown).toEqual(['first', 'second', '1', '2', '3']);
    });

    test("drop another node's value when it expires", async () => {
      await other.set({ key: 'a', value: 'brief', ttl: 100 });
      const page = await mount(<Value />);
      expect(page.text()).toBe('brief');
      await wait(1000);
      expect(page.text()).toBe('empty');
    });
  },
);
