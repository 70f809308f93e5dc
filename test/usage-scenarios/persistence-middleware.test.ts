import { createCipheriv, createDecipheriv } from 'node:crypto';
import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import type { Middleware } from 'runcache-ts';
import { disk } from '../snapshots/support';
import { cache, during, logger, present, put, putAll, useFreshCache } from '../support/helpers';

useFreshCache();

/** A load that cannot be decoded passes on `null`. */
const codec = (encode, decode): Middleware[] => [
  async (text, { operation }, next) => {
    if (operation === 'save') return next(await encode(text));
    return next(operation === 'load' ? await decode(text).catch(() => null) : text);
  },
];

const migration = [
  during('load', (text, _, next) => {
    const state = JSON.parse(text);
    if (state.version !== '1.0.0') return next(text);
    state.entries.migrated = { value: 'yes' };
    return next(JSON.stringify({ ...state, version: '1.1.0' }));
  }),
];

const selection = [
  during('set', async (value, context, next) => {
    const stored = await next(value);
    if (context.key.startsWith('draft:'))
      context.metadata = { ...context.metadata, persistent: false };
    return stored;
  }),
  during('save', (text, _, next) => {
    const state = JSON.parse(text);
    for (const key in state.entries) {
      if (state.entries[key].metadata?.persistent === false) delete state.entries[key];
    }
    return next(JSON.stringify(state));
  }),
];

const compression = codec(
  async (text) => (await promisify(gzip)(text)).toString('base64'),
  async (text) => (await promisify(gunzip)(Buffer.from(text, 'base64'))).toString(),
);

function encryption(fill = 1) {
  const run = (create, bytes) => {
    const cipher = create('aes-256-cbc', Buffer.alloc(32, fill), Buffer.alloc(16));
    return Buffer.concat([cipher.update(bytes), cipher.final()]);
  };
  return codec(
    async (text) => run(createCipheriv, Buffer.from(text)).toString('hex'),
    async (text) => run(createDecipheriv, Buffer.from(text, 'hex')).toString(),
  );
}

/** Starts as an application does: `configure`, then `use` in the same tick. */
function start(storageAdapter, middleware: Middleware[]) {
  void cache.configure({ storageAdapter, logger });
  for (const link of middleware) cache.use(link);
}

const all = [...migration, ...selection, ...compression, ...encryption()];

test.each([
  ['migration', migration, /^\{/, ['page', 'draft:1', 'migrated']],
  ['selection', selection, /^\{/, ['page']],
  ['compression', compression, /^H4sI/, ['page', 'draft:1']],
  ['encryption', encryption(), /^[\da-f]+$/, ['page', 'draft:1']],
  ['all four together', all, /^[\da-f]+$/, ['page', 'migrated']],
])('%s across a restart', async (_, middleware, stored, keys) => {
  const adapter = disk();
  start(adapter, middleware);
  await putAll('page', 'draft:1');
  await cache.shutdown();
  expect(adapter.text).toMatch(stored);

  start(adapter, middleware);
  expect(await present('page', 'draft:1', 'migrated')).toEqual(keys);
  expect(await cache.get('page')).toBe('page');
  expect(logger.error).not.toHaveBeenCalled();
});

test('a start with the wrong key does not cost the snapshot', async () => {
  const adapter = disk();
  start(adapter, encryption());
  await put('page');
  await cache.shutdown();

  start(adapter, encryption(2));
  expect(await cache.loadFromStorage()).toBe(false);
  await put('other');
  await cache.shutdown();

  start(adapter, encryption());
  expect(await cache.get('*')).toEqual(['page']);
});
