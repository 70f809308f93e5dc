import {
  boom,
  cache,
  during,
  expectRefusal,
  present,
  put,
  useFreshCache,
} from '../support/helpers';
import { attach, disk, snapshotOf } from './support';

useFreshCache();

test('save runs in order and load in reverse, on the text', async () => {
  const adapter = await attach(disk());
  await put('a');
  for (const mark of ['1', '2']) {
    cache.use(during('save', (text, _, next) => next(mark + text)));
    cache.use(during('load', (text, _, next) => next(text[0] === mark ? text.slice(1) : null)));
  }
  await cache.saveToStorage();
  expect(adapter.text).toMatch(/^21\{/);
  await cache.flush();
  expect(await cache.loadFromStorage()).toBe(true);
  expect(await cache.get('a')).toBe('a');
});

test('middleware added in the same tick sees the load, which is not a set', async () => {
  const text = snapshotOf('a');
  const middleware = jest.fn((value, _, next) => next(value));
  const attached = attach(disk(text));
  cache.use(middleware);
  await attached;
  expect(middleware.mock.calls).toEqual([
    [text, expect.objectContaining({ operation: 'load', key: '' }), expect.any(Function)],
  ]);
});

test('next performs the operation, and resolves to the text', async () => {
  const adapter = await attach(disk());
  const seen = [];
  cache.use(during('save', async (text, _, next) => seen.push(await next(text), adapter.text)));
  await cache.saveToStorage();
  expect(seen).toEqual([snapshotOf(), snapshotOf()]);
});

test("shutdown's save passes through the middleware that it clears", async () => {
  const adapter = await attach(disk());
  cache.use(during('save', (_, __, next) => next('sealed')));
  await put('a');
  await cache.shutdown();
  expect(adapter.text).toBe('sealed');
});

test('a vetoed save resolves false, and the change is saved later', async () => {
  const adapter = await attach(disk());
  const remove = cache.use(during('save', () => undefined));
  await put('a');
  expect(await cache.saveToStorage()).toBe(false);
  expect(adapter.text).toBeNull();
  remove();
  await cache.shutdown();
  expect(adapter.keys()).toEqual(['a']);
});

test.each([
  ['passes on null', (_, __, next) => next(null)],
  ['does not call next', () => undefined],
  ['throws', () => Promise.reject(boom)],
])('a load whose middleware %s loads nothing, and protects the snapshot', async (_, middleware) => {
  cache.use(during('load', middleware));
  const adapter = await attach(disk(snapshotOf('a')));
  await put('b');
  expect(await present('a')).toEqual([]);
  await cache.shutdown();
  expect(adapter.save).not.toHaveBeenCalled();
});

test('errors pass through unchanged', async () => {
  await attach(disk(snapshotOf('a')));
  cache.use(() => Promise.reject(boom));
  await expect(cache.saveToStorage()).rejects.toBe(boom);
  await expect(cache.loadFromStorage()).rejects.toBe(boom);
});

test('what is not text is refused', async () => {
  await attach(disk(snapshotOf('a')));
  cache.use((text, _, next) => next(JSON.parse(text)));
  await expectRefusal(cache.saveToStorage, 'INVALID_ARGUMENT', 'must be a string');
  await expectRefusal(cache.loadFromStorage, 'BAD_SNAPSHOT', 'must be a string');
});
