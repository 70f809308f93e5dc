// A Worker that makes one call of the cache for each request, as its query says.
import { waitUntil } from 'cloudflare:workers';
import { createCache } from 'runcache-ts';
import { compression, encryption } from 'runcache-ts/middleware';

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const never = () => sleep(3_600_000);
const requests = globalThis.process?.getBuiltinModule
  ? new (process.getBuiltinModule('node:async_hooks').AsyncLocalStorage)()
  : undefined;

const cache = createCache();
const sealed = createCache();
sealed.use(compression({ threshold: 0 }));
sealed.use(encryption({ key: new Uint8Array(32) }));
await cache.set({ key: 'from module scope', value: 'here', ttl: '1h' });
await cache.set({ key: 'briefly from module scope', value: 'here', ttl: 500 });

const seen = { loads: {}, expired: [], errors: [] };
cache.onExpiry(({ key }) => seen.expired.push(key));
cache.on('error', ({ key, error }) => seen.errors.push([key, error.message]));
const opened = new Set(['now']);

async function opening(gate) {
  do await sleep(5);
  while (!opened.has(gate));
}

/** `gate` holds the source back until a request opens that, for as long as its own request lives. */
function sourceOf({ key, value = 'value', gate }) {
  return async ({ signal }) => {
    seen.loads[key] = (seen.loads[key] ?? 0) + 1;
    // The runtime's own work for one request, which another request may abort.
    globalThis.scheduler.wait(3_600_000, { signal }).catch(() => {});
    if (gate) await opening(gate);
    if (value === 'throw') throw new Error('failed');
    return value;
  };
}

function optionsOf({ key, options, waits, ...rest }, ctx) {
  const hosts = {
    imported: waitUntil,
    bound: (load) => ctx.waitUntil(load),
    unbound: ctx.waitUntil,
  };
  return { key, sourceFn: sourceOf({ key, ...rest }), waitUntil: hosts[waits], ...options };
}

const CALLS = {
  getOrSet: (query, ctx) => cache.getOrSet(optionsOf(query, ctx)).catch(({ message }) => message),
  getOrSetMany: ({ key, ...rest }) =>
    cache.getOrSetMany({
      keys: [key],
      sourceFn: async () => [await sourceOf({ key, ...rest })(new AbortController())],
    }),
  set: (query, ctx) => cache.set(optionsOf(query, ctx)),
  get: ({ key }) => cache.get(key),
  peek: ({ key }) => cache.peek(key),
  refetch: ({ key }) => cache.refetch(key),
  delete: ({ key }) => cache.delete(key),
  incr: ({ key }) => cache.incr(key),
  hangingUpdate: ({ key }) => cache.update(key, never),
  setFromContext: ({ key, options }) =>
    cache.set({ key, sourceFn: () => requests?.getStore() ?? 'nobody', ...options }),
  setSealed: ({ key, value }) => sealed.set({ key, value }),
  getSealed: ({ key }) => sealed.get(key),
  open: ({ gate }) => void opened.add(gate),
  seen: () => seen,
};

export default {
  async fetch(request, _env, ctx) {
    const query = await request.json();
    const call = () => CALLS[query.call](query, ctx);
    const result = query.user && requests ? requests.run(query.user, call) : call();
    // As when a sibling of the call rejects, or wins a race.
    const answer = query.leaves
      ? Promise.race([result, opening(query.leaves).then(() => 'left')])
      : result;
    return Response.json({ answer: await answer });
  },
};
