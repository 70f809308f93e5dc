// Prints whose AsyncLocalStorage context each piece of background work ran in.
import { AsyncLocalStorage } from 'node:async_hooks';

const tenant = new AsyncLocalStorage();
const whose = () => tenant.getStore() ?? 'nobody';
// Frameworks import modules during a request, whose context must not stay with the package.
// Deno has no way to shed it, so there the manual says to import at start-up.
const load = () => import('runcache-ts');
const { createCache } = await ('Deno' in globalThis ? load() : tenant.run('importer', load));

const next = (cache, event, key) =>
  new Promise((resolve) => cache.on(event, () => resolve(whose()), { key }));

async function refreshAfter(ttl, cause) {
  const cache = tenant.run('creator', createCache);
  await tenant.run('other', () => cache.set({ key: 'input', value: 1, ttl: '1 h' }));
  const refreshed = next(cache, 'refetch', 'k');
  const entry = { key: 'k', value: 'first', ttl, tags: ['t'], dependencies: ['input'] };
  await tenant.run('owner', () => cache.set({ ...entry, sourceFn: whose, autoRefetch: true }));
  await tenant.run('other', cause, cache);
  await refreshed;
  const value = await cache.get('k');
  await cache.shutdown();
  return value;
}

async function expiry() {
  const cache = tenant.run('creator', createCache);
  const expired = next(cache, 'expire', 'k');
  await tenant.run('other', () => cache.set({ key: 'k', value: 1, ttl: 5 }));
  return expired;
}

// The cache's timers do not keep the process alive.
const alive = setInterval(() => {}, 1000);
const contexts = {
  deadline: await refreshAfter(50, (cache) => cache.set({ key: 'sooner', value: 1, ttl: 5 })),
  input: await refreshAfter('1 h', (cache) => cache.set({ key: 'input', value: 2 })),
  tag: await refreshAfter('1 h', (cache) => cache.invalidateByTag('t', { refetch: true })),
  expiry: await expiry(),
};
clearInterval(alive);
console.log(JSON.stringify(contexts));
