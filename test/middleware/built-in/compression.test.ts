import { randomBytes } from 'node:crypto';
import { gunzipSync, gzipSync } from 'node:zlib';
import { compression } from 'runcache-ts/middleware';
import { cacheFrom, cacheWith, LONG, refused, withoutZlib, withStubs } from './support';

const HEADER = 'runcache:gzip:1:';
const wrap = (bytes) => HEADER + bytes.toString('base64');

function declaring(size, bytes) {
  bytes.writeUInt32LE(size, bytes.length - 4);
  return bytes;
}

describe.each([
  ['zlib', compression],
  ['CompressionStream', (options?) => withoutZlib(() => compression(options))],
  ['neither', (options?) => withStubs(() => compression(options))],
])('on %s', (_, build) => {
  it.each([LONG, LONG.repeat(100)])('writes and reads plain gzip (%#)', async (value) => {
    const { cache, stored, plant } = cacheWith(build());
    await cache.set({ key: 'k', value });
    expect(stored.get('k').length).toBeLessThan(value.length / 10);
    const bytes = Buffer.from(stored.get('k').slice(HEADER.length), 'base64');
    expect(`${gunzipSync(bytes)}`).toBe(`s${value}`);
    expect(await cache.get('k')).toBe(value);

    await plant('k', wrap(gzipSync(`s${value}`)));
    expect(await cache.get('k')).toBe(value);
  });

  it.each([
    ['declares too much', gzipSync(`s${'x'.repeat(10_001)}`), 'LIMIT_EXCEEDED'],
    ['lies about its size', declaring(100, gzipSync(Buffer.alloc(20e6, 's'))), 'BAD_ENTRY'],
    ['is many members', Buffer.concat(Array(9).fill(gzipSync(`s${LONG}`))), 'BAD_ENTRY'],
    ['is damaged', gzipSync(`s${LONG}`).fill(0, 20, 30), 'BAD_ENTRY'],
    ['is empty', Buffer.alloc(0), 'BAD_ENTRY'],
    ['holds an unknown kind', gzipSync('?'), 'BAD_ENTRY'],
    ['holds broken JSON', gzipSync('j{secret'), 'BAD_ENTRY'],
  ])('reports a miss for gzip that %s', async (_, bytes, code) => {
    const { cache, errors, plant } = cacheWith(build({ maxInflatedBytes: 10_000 }));
    await plant('k', wrap(bytes));
    expect(await cache.get('k')).toBeUndefined();
    expect(errors).toMatchObject([{ code, message: expect.not.stringContaining('secret') }]);
  });
});

it('compresses from the threshold up, counted in bytes', async () => {
  const { cache, stored } = cacheWith(compression({ threshold: 200 }));
  await cache.set({ key: 'under', value: 'x'.repeat(199) });
  await cache.set({ key: 'at', value: 'é'.repeat(100) });
  expect([...stored.values()]).toEqual(['x'.repeat(199), expect.stringMatching(`^${HEADER}`)]);
});

it.each([
  ['is small', { small: true }],
  ['would not shrink', randomBytes(5000)],
  ['has no encoding', { text: LONG, method() {} }],
])('keeps the very value if it %s', async (_, value) => {
  const { cache } = cacheWith(compression());
  await cache.set({ key: 'k', value });
  expect(await cache.get('k')).toBe(value);
});

it('leaves other keys alone', async () => {
  const { cache, stored } = cacheWith(compression({ keys: 'page:*' }));
  await cache.setMany(['page:1', 'other'].map((key) => ({ key, value: LONG })));
  expect([stored.get('page:1') === LONG, stored.get('other') === LONG]).toEqual([false, true]);
});

it('writes exactly what it could read back', async () => {
  const { cache } = cacheWith(compression({ maxInflatedBytes: LONG.length }));
  await cache.set({ key: 'k', value: LONG });
  const write = cache.set({ key: 'k', value: `${LONG}!` });
  await expect(write).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED', key: 'k' });
  expect(await cache.get('k')).toBe(LONG);
});

it('loads a snapshot from before compression, and fails on one that inflates too far', async () => {
  const plain = await cacheFrom('');
  await plain.cache.set({ key: 'k', value: LONG });
  const next = await cacheFrom(await plain.save(), compression({ scope: 'snapshot' }));
  expect(await next.cache.get('k')).toBe(LONG);

  const capped = compression({ scope: 'snapshot', maxInflatedBytes: 100 });
  const { errors } = await cacheFrom(await next.save(), capped);
  expect(errors).toMatchObject([{ code: 'LIMIT_EXCEEDED' }]);
});

it.each([{ threshold: -1 }, { threshold: '1kb' }, { maxInflatedBytes: NaN }])(
  'refuses %p',
  (options) => expect(() => compression(options)).toThrow(refused(/whole number of bytes/)),
);
