import { createDecipheriv } from 'node:crypto';
import { glob } from 'runcache-ts';
import { encryption } from 'runcache-ts/middleware';
import { cacheFrom, cacheWith, KEY, OTHER_KEY, refused } from './support';

const cryptoKey = (length = 256, usages: KeyUsage[] = ['encrypt', 'decrypt'], name = 'AES-GCM') =>
  crypto.subtle.generateKey({ name, length }, false, usages);

async function sealed(key, value, secret = KEY) {
  const { cache, stored } = cacheWith(encryption({ key: secret }));
  await cache.set({ key, value });
  return stored.get(key);
}

it('stores AES-256-GCM as documented, with a fresh nonce each time', async () => {
  const [text, again] = [await sealed('k', 'secret'), await sealed('k', 'secret')];
  expect(text.slice(0, 31)).not.toBe(again.slice(0, 31));

  const bytes = Buffer.from(text.replace('runcache:aes:1:', ''), 'base64');
  const decipher = createDecipheriv('aes-256-gcm', KEY, bytes.subarray(0, 12));
  decipher.setAAD(Buffer.from('runcache:aes:1:"k"')).setAuthTag(bytes.subarray(-16));
  expect(`${decipher.update(bytes.subarray(12, -16))}${decipher.final()}`).toBe('ssecret');
});

describe('a value that cannot be trusted', () => {
  it.each([
    ['swapped', () => sealed('other', 'secret'), /altered, moved/],
    ['under another key', () => sealed('k', 'secret', OTHER_KEY), /another key/],
    ['unencrypted text', () => 'secret', /not encrypted/],
    ['an unencrypted object', () => ({ admin: true }), /not encrypted/],
    ['cut short', async () => (await sealed('k', 'secret')).slice(0, 23), /altered/],
    ['extended', async () => `${await sealed('k', 'secret')}!`, /damaged/],
    ['of a later version', () => 'runcache:aes:2:AAAA', /unknown version/],
  ])('is a reported miss that getOrSet reloads: %s', async (_, make, message) => {
    const { cache, errors, plant } = cacheWith(encryption({ key: KEY }));
    await plant('k', await make());

    expect(await cache.get('k')).toBeUndefined();
    expect(errors).toMatchObject([{ code: 'BAD_ENTRY', key: 'k' }]);
    expect(errors[0].message).toMatch(message);
    expect(await cache.getOrSet({ key: 'k', sourceFn: () => 'fresh' })).toBe('fresh');
    expect(await cache.get('k')).toBe('fresh');
  });

  it('is never returned, whichever character changed', async () => {
    const text = await sealed('k', 'secret');
    const { cache, errors, plant } = cacheWith(encryption({ key: KEY }));
    for (let at = 0; at < text.length; at++) {
      const changed = String.fromCharCode(text.charCodeAt(at) ^ 1);
      await plant('k', text.slice(0, at) + changed + text.slice(at + 1));
      expect(await cache.get('k')).toBeUndefined();
    }
    expect(errors).toHaveLength(text.length);
  });

  it('is reported to the cache that read it, when two share the middleware', async () => {
    const shared = encryption({ key: KEY });
    const [one, other] = [cacheWith(shared), cacheWith(shared)];
    await one.plant('\ud800', await sealed('\ud801', 'secret'));
    expect(await one.cache.get('\ud800')).toBeUndefined();
    expect([one.errors.length, other.errors.length]).toEqual([1, 0]);
  });
});

it.each([49_122, 49_123, 49_124, 49_135, 49_136, 200_000])(
  'round-trips %d characters',
  async (length) => {
    const value = 'x'.repeat(length);
    const { cache, plant } = cacheWith(encryption({ key: KEY }));
    const text = await sealed('k', value);
    await plant('k', text);
    expect(await cache.get('k')).toBe(value);
    await plant('k', `${text.slice(0, -9)} ${text.slice(-9)}`);
    expect(await cache.get('k')).toBeUndefined();
  },
);

describe('keys', () => {
  it('reads with previous keys, and writes with the current one', async () => {
    const previousKeys = [await cryptoKey(256, ['decrypt']), KEY];
    const { cache, plant, stored } = cacheWith(encryption({ key: OTHER_KEY, previousKeys }));
    await plant('k', await sealed('k', 1));
    expect(await cache.incr('k')).toBe(2);

    const rotated = cacheWith(encryption({ key: OTHER_KEY }));
    await rotated.plant('k', stored.get('k'));
    expect(await rotated.cache.get('k')).toBe(2);
  });

  it.each([
    ['a CryptoKey', () => cryptoKey()],
    ['an ArrayBuffer', () => KEY.slice().buffer],
    ['part of a Buffer', () => Buffer.alloc(64, 7).subarray(16, 48)],
  ])('takes %s', async (_, make) => {
    const { cache } = cacheWith(encryption({ key: await make() }));
    await cache.set({ key: 'k', value: 'v' });
    expect(await cache.get('k')).toBe('v');
  });

  it('lets the caller wipe its bytes at once', async () => {
    const key = KEY.slice();
    const { cache, plant } = cacheWith(encryption({ key }));
    key.fill(0);
    await plant('k', await sealed('k', 'v'));
    expect(await cache.get('k')).toBe('v');
  });

  it.each([
    [/`key` must be 32 bytes, not 16/, () => ({ key: KEY.slice(16) })],
    [/`previousKeys\[0\]` must be 32/, () => ({ key: KEY, previousKeys: [new Uint8Array(33)] })],
    [/length of 256/, async () => ({ key: await cryptoKey(128) })],
    [/for AES-GCM/, async () => ({ key: await cryptoKey(256, undefined, 'AES-CBC') })],
    [/may encrypt/, async () => ({ key: await cryptoKey(256, ['decrypt']) })],
    [/not of type string$/, () => ({ key: 'hunter2' })],
    [/must be an array$/, () => ({ key: KEY, previousKeys: 'hunter2' })],
    [/must be an object$/, () => 'hunter2'],
    [/no option `scop`/, () => ({ key: KEY, scop: 'snapshot' })],
    [/`scope` must be/, () => ({ key: KEY, scope: 'all' })],
    [/`keys` must be/, () => ({ key: KEY, keys: [OTHER_KEY] })],
    [/`keys` is not allowed/, () => ({ key: KEY, scope: 'snapshot', keys: 'a*' })],
  ])('refuses at once: %s', async (message, make) => {
    const options = await make();
    expect(() => encryption(options)).toThrow(refused(message));
  });
});

it.each(['card:*', /^card:/, glob('card:?'), 'card:1'])(
  'covers only the keys of %p, in every namespace',
  async (keys) => {
    const { cache, stored } = cacheWith(encryption({ key: KEY, keys }));
    for (const view of [cache, cache.namespace('a'), cache.namespace('a').namespace('b')]) {
      await view.set({ key: 'card:1', value: 'secret' });
      await view.set({ key: 'name', value: 'open' });
      expect(await view.getMany(['card:1', 'name'])).toEqual(['secret', 'open']);
    }
    const kinds = [...stored.values()].map((value) => value.slice(0, 12));
    expect(kinds).toEqual(Array(3).fill(['runcache:aes', 'open']).flat());
  },
);

it('refuses a value with no encoding, and keeps the old one', async () => {
  const { cache } = cacheWith(encryption({ key: KEY }));
  await cache.set({ key: 'k', value: 'old' });
  const write = cache.set({ key: 'k', value: new (class Point {})() });
  await expect(write).rejects.toEqual(refused(/Could not encrypt 'k'.*Point/));
  expect(await cache.get('k')).toBe('old');
});

describe('snapshots', () => {
  const entry = { key: 'a-key', value: 'a-value', tags: ['a-tag'], metadata: 'a-note' };
  async function saved(...chain) {
    const { cache, save } = await cacheFrom('', ...chain);
    await cache.set(entry);
    return save();
  }

  it('show keys, tags and metadata under value scope, and nothing under snapshot scope', async () => {
    const readable = (text) => text.match(/a-(key|value|tag|note)/g);
    expect(readable(await saved(encryption({ key: KEY })))).toEqual(['a-key', 'a-tag', 'a-note']);
    expect(readable(await saved(encryption({ key: KEY, scope: 'snapshot' })))).toBeNull();
  });

  it.each([
    ['is not encrypted', () => saved()],
    ['has another key', () => saved(encryption({ key: OTHER_KEY, scope: 'snapshot' }))],
    ['is really a value', () => sealed('k', '{"version":"1.0.0","entries":{}}')],
  ])('fail to load, and are not overwritten, if one %s', async (_, make) => {
    const text = await make();
    const middleware = encryption({ key: KEY, scope: 'snapshot' });
    const { cache, adapter, errors } = await cacheFrom(text, middleware);
    expect(errors).toMatchObject([{ code: 'BAD_SNAPSHOT' }]);
    await expect(cache.loadFromStorage()).rejects.toThrow(/Could not decrypt the snapshot/);
    expect(await cache.get('a-key')).toBeUndefined();

    await cache.set({ key: 'new', value: 1 });
    await cache.shutdown();
    expect(await adapter.load()).toBe(text);
  });
});
