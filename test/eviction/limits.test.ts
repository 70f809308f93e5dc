import { createSecretKey } from 'node:crypto';
import fc from 'fast-check';
import { createCache } from 'runcache-ts';
import { attach, disk, errors, restart } from '../snapshots/support';
import {
  cache,
  delaying,
  during,
  expectRefusal,
  put,
  putAll,
  range,
  record,
  spin,
  tick,
  useFreshCache,
} from '../support/helpers';
import { runs } from '../support/run-length';

const byLength = { maxBytes: 10, sizeOf: (value) => value.length };
const fill = (key, bytes, options = {}) => put(key, { value: 'x'.repeat(bytes), ...options });

useFreshCache({ maxEntries: 3 });

test.each([
  ['100MB', 1e8],
  ['100 mb', 1e8],
  ['1.5GiB', 1.5 * 2 ** 30],
  ['1048576', 2 ** 20],
  ['2 KiB', 2048],
  ['512B', 512],
  [4096, 4096],
])('maxBytes of %j is %d', (maxBytes, bytes) => {
  const settings = createCache({ maxBytes }).getConfig();
  expect(settings).toMatchObject({ maxBytes: bytes, evictionPolicy: 'LRU' });
});

test.each([
  ...['10 apples', '1,5GB', '-1MB', 'MB', 0, NaN].map((maxBytes) => ({ maxBytes })),
  { evictionPolicy: 'FIFI' },
  { clone: 'yes' },
  { sizeOf: 5 },
])('%j is refused by name', async (config) => {
  for (const text of Object.entries(config)[0]) {
    await expectRefusal(() => cache.configure(config as never), 'INVALID_CONFIG', `${text}`);
  }
});

describe('the estimate', () => {
  const text = 'x'.repeat(10_000);
  const cycle = { text, self: {} };
  cycle.self = cycle;

  test.each([
    ['text', text],
    ['two-byte text', '語'.repeat(5000)],
    ['a cycle', cycle],
    ['a Map', new Map([[1, text]])],
    ['a Set', new Set([text])],
    ['a Buffer', Buffer.alloc(10_000)],
    ['a DataView', new DataView(new ArrayBuffer(10_000))],
    ['a Blob', new Blob([text])],
    ['a File', new File([text], 'a.txt')],
    ['a URL', new URL(`https://example.com/${text}`)],
    ['URLSearchParams', new URLSearchParams({ text })],
    ['a RegExp', new RegExp(text)],
    ['a boxed string', new String(text)],
    ['a bigint', 1n << 80_000n],
    ['an Error', Object.assign(new Error(text), { stack: '' })],
    ['an Error’s cause', Object.assign(new Error('', { cause: text }), { stack: '' })],
    ['an AggregateError', Object.assign(new AggregateError([text]), { stack: '' })],
    [
      'a Map with a name of its own',
      new (class extends Map {
        [Symbol.toStringTag] = 'Index';
      })([[1, text]]),
    ],
    [
      'a class with a built-in’s name',
      new (class {
        text = text;
        get [Symbol.toStringTag]() {
          return 'Headers';
        }
      })(),
    ],
    ['data that looks like a collection', { size: 1, forEach: 'item', byteLength: 1e9, text }],
  ])('of %s is near its contents', async (_, value) => {
    await cache.configure({ maxBytes: '1MB' });
    await put('a', { value });
    expect(Math.floor(cache.getStats().bytes / 1000)).toBe(10);
  });

  test.each([
    ['Headers', new Headers({ text })],
    ['FormData', [new FormData()].map((form) => (form.set('text', text), form))],
    ['a DOMException', new DOMException(text)],
    ['a File’s name', new File([], text)],
    ['a RegExp’s match', /./.exec(text)],
    ['a CustomEvent', new CustomEvent('a', { detail: text })],
    ['a MessageEvent', new MessageEvent('a', { data: text })],
    ['an AbortSignal', AbortSignal.abort(text)],
    ['a KeyObject', createSecretKey(Buffer.from(text))],
    ['a WebAssembly.Memory', new WebAssembly.Memory({ initial: 1 })],
    ['a Response’s headers', new Response('', { headers: { text } })],
  ])('of %s covers its contents', async (_, value) => {
    await cache.configure({ maxBytes: '1MB' });
    await put('a', { value });
    expect(cache.getStats().bytes).toBeGreaterThan(10_000);
  });

  test('survives deep nesting', async () => {
    await cache.configure({ maxBytes: '1GB' });
    await put('a', { value: range(100_000).reduce((inner) => ({ inner }), {}) });
    expect(cache.getStats().bytes).toBeGreaterThan(1_000_000);
  });
});

describe.each(['LRU', 'LFU', 'FIFO', 'RANDOM', 'TTL', 'REJECT', 'ADAPTIVE'] as const)(
  '%s',
  (policy) => {
    const config = { ...byLength, evictionPolicy: policy };

    test('refuses an entry over the limit and evicts nothing; getOrSet still answers', async () => {
      await cache.configure(config);
      await putAll('a', 'b', 'c');
      const reported = errors();
      for (const key of 'ad')
        await expectRefusal(() => fill(key, 11), 'LIMIT_EXCEEDED', 'maxBytes');
      expect(await cache.getOrSet({ key: 'd', sourceFn: () => range(11) })).toHaveLength(11);
      expect(reported).toMatchObject([{ code: 'LIMIT_EXCEEDED', key: 'd' }]);
      expect(await cache.get('*')).toEqual(['a', 'b', 'c']);
    });

    test('stays within both limits, keeps what it just stored, and counts bytes truly', () => {
      const steps = fc.array(fc.tuple(fc.constantFrom(...'abcde'), fc.nat(11)), { maxLength: 40 });
      const holds = fc.asyncProperty(steps, async (writes) => {
        await Promise.all([cache.flush(), cache.configure(config)]);
        for (const [key, bytes] of writes) {
          const stored = await fill(key, bytes, { ttl: 20 - bytes }).catch(() => false);
          if (stored) expect(await cache.get(key)).toHaveLength(bytes);
          else expect(bytes > 10 || policy === 'REJECT').toBe(true);
          const values = (await cache.entries()).map(([, value]) => value);
          expect(cache.getStats().bytes).toBe(values.join('').length);
          expect(values.length <= 3 && values.join('').length <= 10).toBe(true);
          spin(3);
        }
      });
      return fc.assert(holds, { seed: 1, numRuns: runs(30) });
    });
  },
);

test('a byte limit set later measures what is there, and evicts with dependents', async () => {
  await fill('a', 6);
  await fill('derived', 1, { dependencies: ['a'] });
  await fill('b', 6);
  const heard = record();
  await cache.configure(byLength);
  expect(heard).toEqual(['evict a', 'dependency_invalidation derived a']);
});

test('sizeOf measures the value as stored, and a bad answer changes nothing', async () => {
  await cache.configure(byLength);
  const remove = cache.use(during('set', (value, _, next) => next(value.repeat(4))));
  await put('a');
  remove();
  await expectRefusal(() => put('a', { value: 5 }), 'INVALID_ARGUMENT', 'sizeOf');
  await expectRefusal(() => cache.configure({ sizeOf: () => -1 }), 'INVALID_ARGUMENT', 'sizeOf');
  expect([cache.getStats().bytes, cache.getConfig().sizeOf]).toEqual([4, byLength.sizeOf]);
});

test('a snapshot is loaded within the byte limit', async () => {
  await attach(disk());
  await Promise.all([fill('a', 5), fill('b', 5), fill('huge', 11)]);
  await restart({ ...byLength, evictionPolicy: 'LRU' });
  expect([await cache.keys(), cache.getStats().bytes]).toEqual([['a', 'b'], 10]);
});

test('FIFO evicts the first to arrive, however it is used', async () => {
  await cache.configure({ evictionPolicy: 'FIFO' });
  await putAll('a', 'b', 'c', 'a');
  await cache.get('a');
  await put('d');
  expect(await cache.keys()).toEqual(['b', 'c', 'd']);
});

test.each([undefined, 100])('TTL evicts the oldest of those that tie at %s', async (ttl) => {
  await cache.configure({ evictionPolicy: 'TTL', maxEntries: 4 });
  for (const key of 'abcdefgh') await cache.set({ key, value: 1, ttl });
  expect(await cache.keys()).toEqual([...'efgh']);
});

test('TTL evicts the nearest deadline as it now stands', async () => {
  await cache.configure({ evictionPolicy: 'TTL' });
  await Promise.all([put('a'), put('b', { ttl: 10 }), put('c', { ttl: 20 })]);
  await cache.expire('b', 30);
  const heard = record('evict');
  await putAll('d', 'e');
  expect(heard).toEqual(['evict c', 'evict b']);
});

test('RANDOM can evict any entry', async () => {
  await cache.configure({ evictionPolicy: 'RANDOM' });
  const heard = record('evict');
  for (const chance of [0, 0.5, 0.99]) {
    jest.spyOn(Math, 'random').mockReturnValue(chance);
    await cache.flush();
    await putAll('a', 'b', 'c', 'd');
  }
  expect(heard.sort()).toEqual(['evict a', 'evict b', 'evict c']);
});

describe('REJECT, when full', () => {
  beforeEach(async () => {
    await cache.configure({ evictionPolicy: 'REJECT' });
    await Promise.all([putAll('a', 'b'), put('c', { ttl: 10 })]);
  });

  test('fails a new key, but not an overwrite or a read-through', async () => {
    const reported = errors();
    await expectRefusal(() => put('d'), 'LIMIT_EXCEEDED', 'full');
    await expectRefusal(() => cache.incr('d'), 'LIMIT_EXCEEDED', 'full');
    expect([await put('a'), await cache.getOrSet({ key: 'd', sourceFn: () => 1 })]).toEqual([
      true,
      1,
    ]);
    expect([await cache.keys(), reported.length]).toEqual([['a', 'b', 'c'], 1]);
  });

  test('takes the room of an expired entry before its timer has run', async () => {
    spin(10);
    expect(await put('d')).toBe(true);
  });

  test('a superseded write resolves false rather than fails', async () => {
    cache.use(delaying('set', 5));
    const results = Promise.allSettled([put('d'), cache.delete('d')]);
    await tick(5);
    expect((await results)[0]).toEqual({ status: 'fulfilled', value: false });
  });
});
