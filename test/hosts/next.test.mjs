// One production build of examples/next, served by two processes that share a real Redis.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { createCache } from 'runcache-ts';
import { compression } from 'runcache-ts/middleware';
import { launchChromium } from '../browser/chromium.mjs';
import { startSingle, until } from '../redis/servers.mjs';
import { APP, build, start, startPriceApi } from './next/app.mjs';

let redis, api, env, a, b;

const call = (...command) => redis.masters()[0].call(...command);
const textOf = (html, id) => html.match(new RegExp(`id="${id}">([^<]*)<`))?.[1];

async function read(server, path) {
  const response = await fetch(server.url + path);
  const body = await response.text();
  assert.equal(response.status, 200, `${path}\n${server.output()}`);
  const [price, fetched] = ['price', 'fetched'].map((id) => textOf(body, id));
  return { body, price: price ?? body, fetched, state: response.headers.get('x-nextjs-cache') };
}

/** Polls until a page has these fields. */
async function shows(server, path, expected) {
  await until(
    async () => {
      assert.partialDeepStrictEqual(await read(server, path), expected);
      return true;
    },
    `${path} to show ${JSON.stringify(expected)}`,
  );
}

async function warm(path, expected = { state: 'HIT' }) {
  for (const server of [a, b]) await shows(server, path, expected);
}

async function revalidate(server, query) {
  const url = `${server.url}/api/revalidate?${new URLSearchParams(query)}`;
  assert.equal((await fetch(url, { method: 'POST' })).status, 204);
}

before(async () => {
  [redis, api] = await Promise.all([startSingle(), startPriceApi()]);
  env = { REDIS_URL: redis.url, PRICE_API: api.url };
  // A build whose Redis is out of reach.
  await redis.masters()[0].kill();
  await build(env);
  await redis.masters()[0].start();
  a = await start(env);
  b = await start(env);
});

after(async () => {
  await Promise.all([a?.stop(), b?.stop(), redis?.stop(), api?.stop()]);
});

describe('two servers', () => {
  it('share a page that one of them rendered', async () => {
    await shows(a, '/products/shared', { state: 'HIT' });
    const reads = api.reads.get('shared');
    assert.partialDeepStrictEqual(await read(b, '/products/shared'), { state: 'HIT', price: '1' });
    assert.equal(api.reads.get('shared'), reads);
  });

  it("share the results of fetch and 'use cache'", async () => {
    await shows(a, '/live/data', { price: '1', fetched: '1' });
    await until(async () => (await call('keys', '*next:1:fetch:*')).length > 0);
    await until(async () => (await call('keys', '*next:1:use:*data*')).length > 0);
    api.prices.set('data', 2);
    assert.partialDeepStrictEqual(await read(b, '/live/data'), { price: '1', fetched: '1' });
  });

  it('give the app the same cache as the handlers', async () => {
    const alone = await start({ PRICE_API: api.url });
    try {
      await shows(alone, '/probe', { price: '42', state: 'HIT' });
      const keys = JSON.parse((await read(alone, '/probe/keys')).body);
      assert.ok(keys.includes('answer') && keys.some((key) => key.startsWith('next:1:page:')));
    } finally {
      await alone.stop();
    }
  });

  it('share an optimized image', async () => {
    const stateOn = async ({ url }) => {
      const response = await fetch(`${url}/_next/image?url=/probe/image&w=64&q=75`);
      assert.ok((await response.arrayBuffer()).byteLength > 0 && response.ok);
      return response.headers.get('x-nextjs-cache');
    };
    assert.deepEqual([await stateOn(a), await stateOn(b)], ['MISS', 'HIT']);
  });
});

describe('an invalidation on one server shows on the other', () => {
  it('revalidateTag, for a page and a route that the build rendered, and for data', async () => {
    await warm('/products/lamp');
    await warm('/api/prices/lamp');
    await warm('/live/lamp', { price: '1', fetched: '1' });
    api.prices.set('lamp', 2);
    await revalidate(a, { tag: 'price:lamp' });
    assert.equal((await read(a, '/products/lamp')).price, '2');
    await shows(b, '/products/lamp', { price: '2' });
    await shows(b, '/api/prices/lamp', { price: '2' });
    await shows(b, '/live/lamp', { price: '2', fetched: '2' });
  });

  it('revalidateTag, only for the tag with the same case', async () => {
    await warm('/products/Case');
    await warm('/products/case');
    api.prices.set('Case', 2).set('case', 2);
    await revalidate(a, { tag: 'price:Case' });
    await shows(b, '/products/Case', { price: '2' });
    assert.partialDeepStrictEqual(await read(b, '/products/case'), { price: '1', state: 'HIT' });
  });

  it('revalidateTag with a profile, which serves the old page while it renders', async () => {
    await warm('/products/swr');
    api.prices.set('swr', 2);
    const held = api.hold('swr');
    await revalidate(a, { tag: 'price:swr', profile: 'max' });
    await shows(b, '/products/swr', { price: '1', state: 'STALE' });
    (await held)();
    await warm('/products/swr', { price: '2', state: 'HIT' });
  });

  it('revalidateTag with a profile, for data', async () => {
    await warm('/live/swr-data', { price: '1', fetched: '1' });
    api.prices.set('swr-data', 2);
    await revalidate(a, { tag: 'price:swr-data', profile: 'max' });
    await shows(b, '/live/swr-data', { price: '2', fetched: '2' });
  });

  it('updateTag, whose own response has the new value', async () => {
    await warm('/products/form');
    const body = new FormData();
    body.set((await read(a, '/products/form')).body.match(/\$ACTION_ID_\w+/)[0], '');
    body.set('name', 'form');
    body.set('price', '7');
    const options = { method: 'POST', body, headers: { origin: a.url } };
    const response = await fetch(`${a.url}/products/form`, options);
    assert.equal(textOf(await response.text(), 'price'), '7');
    await shows(b, '/products/form', { price: '7' });
  });

  it('revalidatePath, for a page and for the data that a path reads', async () => {
    await warm('/products/path');
    await warm('/live/path', { price: '1', fetched: '1' });
    api.prices.set('path', 2);
    await revalidate(a, { path: '/products/path' });
    await shows(b, '/products/path', { price: '2' });
    await revalidate(a, { path: '/live/path' });
    await shows(b, '/live/path', { price: '2', fetched: '2' });
  });

  it('res.revalidate in the Pages Router', async () => {
    await warm('/legacy/shelf');
    api.prices.set('shelf', 2);
    assert.equal((await fetch(`${a.url}/api/legacy`)).status, 204);
    await shows(b, '/legacy/shelf', { price: '2' });
  });

  it('even for a render that was under way', async () => {
    await warm('/products/witness');
    const held = api.hold('race');
    const slow = read(b, '/products/race');
    const answer = await held;
    api.prices.set('race', 2).set('witness', 2);
    await revalidate(a, { tag: 'price:race' });
    await revalidate(a, { tag: 'price:witness' });
    await shows(b, '/products/witness', { price: '2' });
    answer();
    await slow;
    assert.equal((await read(a, '/products/race')).price, '2');
    await shows(b, '/products/race', { price: '2', state: 'HIT' });
  });
});

describe('when Redis', () => {
  it('loses the tags, pages are rendered again', async () => {
    await warm('/products/lost');
    api.prices.set('lost', 2);
    await call('del', ...(await call('keys', '*next:1:tags:*')));
    const fresh = await start(env);
    try {
      assert.equal((await read(fresh, '/products/lost')).price, '2');
    } finally {
      await fresh.stop();
    }
  });

  it('is down, pages render', async () => {
    await redis.masters()[0].kill();
    try {
      api.prices.set('down', 3);
      assert.equal((await read(a, '/products/down')).price, '3');
      assert.partialDeepStrictEqual(await read(b, '/live/down'), { price: '3', fetched: '3' });
    } finally {
      await redis.masters()[0].start();
    }
    await warm('/products/down');
  });

  it('is frozen, pages render, and an invalidation holds once it is back', async () => {
    await warm('/products/frozen');
    redis.freeze();
    try {
      api.prices.set('frozen', 2);
      await revalidate(a, { tag: 'price:frozen' });
      assert.equal((await read(a, '/products/frozen')).price, '2');
    } finally {
      redis.thaw();
    }
    await until(async () => {
      const { price, state } = await read(a, '/products/frozen');
      return price !== '2' || state === 'HIT';
    });
    assert.equal((await read(a, '/products/frozen')).price, '2');
    await shows(b, '/products/frozen', { price: '2', state: 'HIT' });
  });
});

it('hydrates a hook with no second fetch', async () => {
  api.prices.set('desk', 5);
  const browser = await launchChromium();
  try {
    const page = await browser.newPage();
    const [fetches, errors] = [[], []];
    page.on('request', (request) => request.url().includes('/api/') && fetches.push(request.url()));
    page.on('pageerror', (error) => errors.push(error));
    await page.goto(`${a.url}/hydrated`);
    // React marks an element once it has hydrated it.
    const button = await page.waitForSelector('button');
    await page.waitForFunction(
      (one) => Object.keys(one).some((key) => /^__react/.test(key)),
      button,
    );
    assert.equal(await page.textContent('#price'), '5');

    // The click's request is the only one, though any from mounting would have come before it.
    api.prices.set('desk', 6);
    await button.click();
    await page.waitForSelector('#price:text-is("6")');
    assert.deepEqual({ fetches, errors }, { fetches: [`${a.url}/api/prices/desk`], errors: [] });
  } finally {
    await browser.close();
  }
});

it('runs the cache and its middleware in the edge runtime, in the format that Node uses', async () => {
  const value = 'The same words, again and again. '.repeat(200);
  const cache = createCache();
  cache.use(compression());
  let packed;
  cache.use((given, { operation }, next) =>
    operation === 'set' ? next((packed = given)) : packed,
  );
  await cache.set({ key: 'k', value });

  const body = JSON.stringify({ value, packed });
  const response = await fetch(`${a.url}/edge`, { method: 'POST', body });
  assert.equal(response.status, 200, a.output());
  const { runtime, stored, read } = await response.json();
  assert.deepEqual({ runtime, read }, { runtime: 'edge', read: [value, value] });
  assert.ok(stored.length < value.length / 10);
  packed = stored;
  assert.equal(await cache.get('k'), value);
});

it("does not serve one build's pages from another", async () => {
  await warm('/products/lamp');
  const file = join(APP, '.next', 'BUILD_ID');
  writeFileSync(file, `${readFileSync(file, 'utf8')}-next`);
  const deployed = await start(env);
  try {
    assert.notEqual((await read(deployed, '/products/lamp')).state, 'HIT');
    assert.equal((await read(a, '/products/lamp')).state, 'HIT');
  } finally {
    await deployed.stop();
  }
});
