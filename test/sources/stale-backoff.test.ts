import {
  boom,
  boxing,
  cache,
  expectRefusal,
  failing,
  tick,
  useFreshCache,
} from '../support/helpers';
import { hanging, makeStale, read } from './stale-support';

useFreshCache();

async function readOften(source, options = {}) {
  for (let reads = 0; reads < 20; reads++) {
    expect(await read(source, options)).toBe('old');
    await tick();
  }
}

describe.each(['staleIfError', 'staleWhileRevalidate'])('staleBackoff with %s', (window) => {
  const backoff = { staleBackoff: 50 };

  it.each(['entry', 'call', 'settings', 'middleware', 'no source'])(
    'spares a failed source for that long: %s',
    async (where) => {
      if (where === 'middleware') cache.use(boxing);
      if (where === 'no source') await cache.configure({ keepSource: false });
      if (where === 'settings') await cache.configure(backoff);
      const isOnEntry = where !== 'call' && where !== 'settings';
      await makeStale({ [window]: 1000, ...(isOnEntry && backoff) });
      const options = where === 'call' ? backoff : {};
      const source = failing();
      await readOften(source, options);
      await tick(49);
      await readOften(source, options);
      expect(source).toHaveBeenCalledTimes(1);
      await tick(1);
      await readOften(source, options);
      expect(source).toHaveBeenCalledTimes(2);
    },
  );

  it('ends with the window', async () => {
    await makeStale({ [window]: 20, ...backoff });
    await readOften(failing());
    await tick(20);
    await expect(read(failing())).rejects.toBe(boom);
  });

  it('serves nothing that was invalidated', async () => {
    await makeStale({ [window]: 1000, ...backoff });
    await readOften(failing());
    await cache.invalidateByTag('t');
    expect(await read(() => 'new')).toBe('new');
  });

  it('is turned off by 0', async () => {
    await makeStale({ [window]: 1000, ...backoff });
    const source = failing();
    await readOften(source);
    await readOften(source, { staleBackoff: 0 });
    expect(source).toHaveBeenCalledTimes(21);
  });
});

const options = { staleIfError: 1000, staleBackoff: 500 };

it('follows a timeout', async () => {
  await makeStale(options);
  const source = hanging();
  const first = read(source, { timeout: 10 });
  await tick(10);
  expect(await first).toBe('old');
  await readOften(source);
  expect(source).toHaveBeenCalledTimes(1);
});

it('follows a forced load that failed', async () => {
  await makeStale(options);
  const source = failing();
  await expect(read(source, { ...options, force: true })).rejects.toBe(boom);
  await readOften(source);
  expect(source).toHaveBeenCalledTimes(1);
});

it('does not outlast a new value', async () => {
  await makeStale(options);
  await readOften(failing());
  await read(() => 'second', { ...options, force: true });
  await tick(100);
  expect(await read(() => 'third')).toBe('third');
});

it('leaves out of a batch the keys that have just failed, in their own namespace', async () => {
  const readMany = (view, keys, sourceFn) =>
    view.getOrSetMany({ keys, sourceFn, ttl: 100, ...options });
  const view = cache.namespace('n');
  for (const one of [cache, view]) await readMany(one, ['a', 'b'], () => ['old a', 'old b']);
  await tick(100);
  await readMany(view, ['a'], failing());
  expect(await readMany(view, ['a', 'b'], (keys) => keys)).toEqual(['old a', 'b']);
  expect(await readMany(cache, ['a', 'b'], (keys) => keys)).toEqual(['a', 'b']);
});

it('must be a duration', () =>
  expectRefusal(() => read(failing(), { staleBackoff: -1 }), 'INVALID_ARGUMENT', '`staleBackoff`'));
