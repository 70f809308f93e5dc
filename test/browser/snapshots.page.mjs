import * as runcache from 'runcache-ts';

const describe = ({ code, message, cause }) => ({ code, message, cause: cause?.name });

Object.assign(globalThis, {
  runcache,
  cache: runcache.createCache(),
  errors: [],

  /** Attaches the adapter of that name, and collects the cache's background failures. */
  async attach(name, options) {
    const { cache, errors } = globalThis;
    cache.on(runcache.EVENT.ERROR, ({ error }) => errors.push(describe(error)));
    await cache.configure({ storageAdapter: new runcache[name](options) });
  },

  /** What a promise rejects with, in a form that can leave the page. */
  failureOf: (promise) => promise.then(() => ({ code: 'no failure' }), describe),
});
