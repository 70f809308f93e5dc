import { createCache, MemoryStorageAdapter } from 'runcache-ts';
import { logging } from 'runcache-ts/middleware';
import { TIMING_PARSERS } from '../../src/entries/timing';
import { attach, disk, restart } from '../snapshots/support';
import { cache, put, tick, useFreshCache } from '../support/helpers';

useFreshCache();

describe('a class with static methods, such as superjson’s default export', () => {
  class Static {
    static lines = [];
    static text;
    static stringify = (value) => JSON.stringify([value]);
    static parse = (text) => JSON.parse(text)[0];
    static debug = (line) => void Static.lines.push(line);
    static save = (text) => void (Static.text = text);
    static load = () => Static.text;
  }

  test('is a serializer', async () => {
    const adapter = disk();
    await attach(adapter, { serializer: Static });
    await put('a', { value: { id: 1 } });
    await restart({ serializer: Static });
    expect(await cache.get('a')).toEqual({ id: 1 });
  });

  test('is an adapter and a logger', async () => {
    await cache.configure({ storageAdapter: Static, logger: Static, debug: true });
    cache.use(logging({ logger: Static }));
    await put('a');
    await cache.saveToStorage();
    expect(Static.text).toContain('"a"');
    expect(Static.lines.filter((line) => line.includes('] set'))).toHaveLength(2);
  });
});

describe.each(['0', '0s', ' 0 ms ', '0.0', '0h'])('the text %j', (zero) => {
  const spans = Object.keys(TIMING_PARSERS).filter((name) => !/keep|wait/.test(name));

  test.each(spans)('turns %s off, as a setting and in a call', async (name) => {
    expect(createCache({ [name]: zero }).getConfig()[name]).toBe(0);
    await cache.configure({ [name]: '1h' });
    await put('a', { ttl: 100, [name]: zero });
    await tick(100);
    expect(await cache.size()).toBe(0);
  });

  test('turns automatic saves off', async () => {
    await cache.configure({ storageAdapter: new MemoryStorageAdapter({ autoSaveInterval: zero }) });
    cache.setupAutoSave(zero);
    expect(jest.getTimerCount()).toBe(0);
  });
});

test.each([
  ['maxBytes', Infinity],
  ['defaultTTL', Infinity],
  ['defaultTTL', 1e21],
  ['jitter', 0.1],
  ['jitter', 1e-7],
])('%s takes the text of %d', (name, number) => {
  expect(createCache({ [name]: String(number) }).getConfig()[name]).toBe(number);
});

test.each([
  ['returns nothing', () => {}],
  ['returns null', () => null],
  ['calls back at once', (callback) => void callback()],
])('a cache works when a stub of setTimeout %s', async (_, stub) => {
  const spy = jest.spyOn(globalThis, 'setTimeout').mockImplementation(stub as never);
  await put('a', { ttl: '1h' });
  await cache.set({ key: 'b', sourceFn: () => 'b', ttl: 100, autoRefetch: true, timeout: 50 });
  const values = await cache.getMany(['a', 'b']);
  await cache.flush();
  spy.mockRestore();
  expect(values).toEqual(['a', 'b']);
});

test('a write under a stub of setTimeout does not end automatic saves', async () => {
  const save = jest.fn();
  const storageAdapter = { save, load: () => null, clear() {}, saveOnWrite: true };
  await cache.configure({ storageAdapter });
  const spy = jest.spyOn(globalThis, 'setTimeout').mockImplementation((() => {}) as never);
  const saved = new Promise((resolve) => save.mockImplementation(resolve));
  await put('a');
  spy.mockRestore();
  await put('b');
  expect(await saved).toContain('"b"');
});
