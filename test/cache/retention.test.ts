// Each program runs in a process of its own, where it can collect garbage.
import { run, useChildren } from '../support/child';

useChildren();

/** `watch(object)` returns it, and `alive()` counts the watched ones that are still there. */
const collecting = (program) =>
  run(`
    require('node:v8').setFlagsFromString('--expose-gc');
    const gc = require('node:vm').runInNewContext('gc');
    const request = new (require('node:async_hooks').AsyncLocalStorage)();
    const watched = [];
    const watch = (object) => (watched.push(new WeakRef(object)), object);
    async function alive() {
      for (let pass = 0; pass < 3; pass++) {
        await new Promise(setImmediate);
        gc();
      }
      return watched.filter((reference) => reference.deref()).length;
    }
    ${program}
  `);

test('one entry of a batch does not keep the others', async () => {
  const said = await collecting(`
    await RunCache.getOrSetMany({ keys: [...'abc'], sourceFn: (keys) => keys.map(() => watch({})) });
    await RunCache.deleteMany(['a', 'b']);
    say(await alive());
  `);
  expect(said).toEqual([1]);
});

test.each([
  [false, 0],
  [true, 3],
])('with keepSource: %s, entries keep %d things of their callers', async (keepSource, kept) => {
  const said = await collecting(`
    await RunCache.configure({ keepSource: ${keepSource}, defaultTTL: '1h' });
    const wrapped = RunCache.wrap(() => 1, { key: () => 'wrapped' });
    const load = (held) => RunCache.getOrSet({ key: 'k', sourceFn: () => !!held, tags: ['t'], waitUntil: () => held });
    await (async () => {
      await wrapped(watch({}));
      await request.run(watch({}), () => load(watch({})));
    })();
    say([await alive(), await RunCache.size()]);
  `);
  expect(said).toEqual([[kept, 2]]);
});

test('an entry that no background refresh can load keeps no async context', async () => {
  const said = await collecting(`
    await request.run(watch({}), () => RunCache.getOrSet({ key: 'k', sourceFn: Date.now }));
    say(await alive());
  `);
  expect(said).toEqual([0]);
});

test('the timers are free of a request during which the package was imported', async () => {
  const said = await collecting(`
    delete require.cache[bundle];
    const cache = request.run(watch({}), () => require(bundle).createCache());
    await cache.set({ key: 'k', value: 1, ttl: 1 });
    const timer = stayAlive();
    say(await new Promise((resolve) => cache.on('expire', () => resolve(request.getStore()))));
    clearInterval(timer);
    say(await alive());
  `);
  expect(said).toEqual([null, 0]);
});

test('the timers keep no request', async () => {
  const said = await collecting(`
    const storageAdapter = { load: () => null, save() {} };
    await RunCache.configure({ storageAdapter });
    await request.run(watch({}), async () => {
      RunCache.setupAutoSave('1h');
      await RunCache.set({ key: 'k', value: 1, ttl: '1h' });
    });
    say(await alive());
  `);
  expect(said).toEqual([0]);
});

test.each([
  ['TTLs', '', 0],
  ['a listener that is gone', `cache.on('expire', () => {})();`, 0],
  ['an autoRefetch entry that is gone', `await refreshing(); await cache.delete('auto');`, 0],
  ['a listener', `cache.on('expire', () => {});`, 1],
  ['an autoRefetch entry', 'await refreshing();', 1],
])('an unreferenced cache with %s is kept only if someone would notice', async (_, setUp, kept) => {
  const said = await collecting(`
    await (async () => {
      const cache = createCache();
      const refreshing = () => cache.set({ key: 'auto', sourceFn: Date.now, ttl: '1h', autoRefetch: true });
      await cache.set({ key: 'k', value: watch({}), ttl: '1h' });
      ${setUp}
    })();
    say(await alive());
  `);
  expect(said).toEqual([kept]);
});

test('the timer of a cache that was collected goes too', async () => {
  const said = await collecting(`
    const start = setTimeout;
    globalThis.setTimeout = (...args) => watch(start(...args));
    await createCache().set({ key: 'k', value: 1, ttl: '1h' });
    await alive();
    say([watched.length, await alive()]);
  `);
  expect(said).toEqual([[1, 0]]);
});
