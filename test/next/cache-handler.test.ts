import { AsyncLocalStorage } from 'node:async_hooks';
import { createCacheHandler } from 'runcache-ts/next';
import { expectRefusal } from '../support/helpers';
import { a, b, calls, errors, join, store, useFleet } from '../stores/support';
import { pageOf, pass, serverOn } from './support';

useFleet();

const PAGE = { kind: 'APP_PAGE' };
const cacheControl = { revalidate: 10, expire: 100 };

function withEnvironment(name, value) {
  jest.replaceProperty(process, 'env', { ...process.env, [name]: value });
}

it('refuses what is no cache', async () => {
  await expectRefusal(() => createCacheHandler({} as never), 'INVALID_ARGUMENT', 'cache');
});

it('gives a page back with its lifetime, until it expires', async () => {
  const end = await serverOn(a).begin.page('k', ['t'], cacheControl);
  await end('text');
  const two = serverOn(b);
  expect(await two.request().get('k', PAGE)).toEqual({
    value: pageOf('text', ['t']),
    lastModified: expect.any(Number),
    cacheControl,
  });
  await pass(11_000);
  expect(await two.read.page('k')).toBe('text (stale)');
  await pass(90_000);
  expect(await a.keys('next:1:page:*')).toEqual([]);
});

it('serves a near hit without the store, and without a copy', async () => {
  const server = serverOn(a);
  await server.render('page', 'k', 'text');
  const first = await server.request().get('k', PAGE);
  const seen = calls();
  expect((await server.request().get('k', PAGE)).value).toBe(first.value);
  expect(seen).toEqual([]);
});

it('takes keys literally', async () => {
  const server = serverOn(a);
  const keys = ['/a*', '/a%2A', '/ab', '*'];
  for (const key of keys) await server.render('page', key, key);
  expect(await Promise.all(keys.map(server.read.page))).toEqual(keys);
  expect(await server.read.page('/*')).toBeUndefined();
});

it('keeps a page that was not found', async () => {
  const handler = serverOn(a).request();
  await handler.get('k', { kind: 'PAGES' });
  await handler.set('k', null, { kind: 'PAGES', cacheControl });
  expect(await serverOn(b).request().get('k', { kind: 'PAGES' })).toMatchObject({ value: null });
});

it('does not freshen the old page that Next.js writes back after a failed render', async () => {
  const server = serverOn(a);
  await server.render('page', 'k', 'old');
  await server.revalidate(['t'], { expire: 60 });
  const handler = server.request();
  const { value } = await handler.get('k', PAGE);
  await handler.set('k', value, { ...PAGE, cacheControl });
  expect(await server.read.page('k')).toBe('old (stale)');
});

it('lets res.revalidate beat a render that began before it', async () => {
  const context = { kind: 'PAGES', cacheControl };
  const slow = serverOn(a).request();
  const onDemand = serverOn(b).request({ 'x-prerender-revalidate': 'secret' });
  for (const handler of [slow, onDemand]) await handler.get('k', context);
  await pass();
  await onDemand.set('k', { html: 'new' }, context);
  await pass();
  await slow.set('k', { html: 'old' }, context);
  expect([await serverOn(a).read.page('k'), await serverOn(b).read.page('k')]).toEqual([
    'new',
    'new',
  ]);
});

describe('another build', () => {
  it('shares data and images, but not pages', async () => {
    const [old, deployed] = [serverOn(a), serverOn(b, 'two')];
    const image = { kind: 'IMAGE', buffer: Buffer.from([1, 2]), revalidate: 10 };
    await old.render('page', 'k', 'page');
    await old.render('fetch', 'k', 'data');
    await old.request().set('k', image, { kind: 'IMAGE', cacheControl });
    expect(await deployed.read.page('k')).toBeUndefined();
    expect(await deployed.read.fetch('k')).toBe('data');
    expect((await deployed.request().get('k', { kind: 'IMAGE' })).value).toEqual(image);
  });

  it('is told apart by its deployment id too', async () => {
    await serverOn(a).render('page', 'k', 'page');
    withEnvironment('NEXT_DEPLOYMENT_ID', 'two');
    expect(await serverOn(b).read.page('k')).toBeUndefined();
  });
});

describe("a build's shell", () => {
  const key = '/route-cache/APP_PAGE/abc/$/posts/[id]';
  const shellFrom = (html, owner = key) => {
    const meta = { status: 200, postponed: '5:statedata', routeCache: { key: owner } };
    const files = {
      '/server/app/posts/[id].html': html,
      '/server/app/posts/[id].meta': JSON.stringify(meta),
    };
    return serverOn(a, 'one', files).request().get(key, PAGE);
  };

  it('is served without its data if it is empty', async () => {
    const value = { kind: 'APP_PAGE', html: '', status: 200, postponed: '5:statenull' };
    expect((await shellFrom('')).value).toEqual(value);
  });

  it("is not served if it has content, or is another route's", async () => {
    expect([await shellFrom('<p>old</p>'), await shellFrom('', 'other')]).toEqual([null, null]);
  });
});

it('leaves the store alone during a build', async () => {
  withEnvironment('NEXT_PHASE', 'phase-production-build');
  const server = serverOn(a);
  await server.render('fetch', 'k', 'data');
  expect([await server.read.fetch('k'), store.leftovers()]).toEqual(['data', []]);
  // The build's own cache is never shut down.
  await pass(31 * 24 * 3600_000);
});

it('keeps namespaces apart, in a strict cache too', async () => {
  const cache = join({ strict: true });
  const [shop, blog] = ['shop', 'blog'].map((name) => serverOn(cache.namespace(name)));
  await shop.render('page', 'k', 'shop');
  await blog.render('page', 'k', 'blog');
  await shop.revalidate(['t']);
  expect([await shop.read.page('k'), await blog.read.page('k')]).toEqual([undefined, 'blog']);
});

it('reports a failure, and goes on as if it were a miss', async () => {
  const server = serverOn(a);
  await server.render('page', 'k', 'text');
  const failure = new Error('broken');
  a.use(() => Promise.reject(failure));
  expect(await server.read.page('k')).toBeUndefined();
  expect(errors.splice(0)).toEqual([failure]);
});

it("uses the cache outside the request's context, where a prerender may not read the clock", async () => {
  const request = new AsyncLocalStorage();
  const seen = new Set();
  a.use((_value, _context, next) => (seen.add(request.getStore()), next()));
  const server = serverOn(a);
  await request.run('prerender', async () => {
    await server.render('function', 'k', 'text');
    await server.render('fetch', 'k', 'text');
    await server.revalidate(['t']);
  });
  expect([...seen]).toEqual([undefined]);
});
