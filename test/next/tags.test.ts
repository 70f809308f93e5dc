import { createCache } from 'runcache-ts';
import { hashTag, SHARD_COUNT, shardOf, TAGS_PER_SHARD } from '../../src/next/tag-shard';
import { a, b, cut, mend, settle, slow, store, takeErrors, useFleet } from '../stores/support';
import { pass, serverOn } from './support';

useFleet();

let one: ReturnType<typeof serverOn>;
let two: typeof one;
beforeEach(() => void ([one, two] = [serverOn(a), serverOn(b)]));

const shardKeys = async () => (await a.keys('next:1:tags:*')).sort();

describe.each(['page', 'fetch', 'function'])('a %s', (kind) => {
  const both = async (key = 'k') => [await one.read[kind](key), await two.read[kind](key)];

  it('is shared from its first render, until its tag expires', async () => {
    await one.render(kind, 'k', 'old', ['t', 'u']);
    await one.render(kind, 'other', 'kept', ['u']);
    expect(await both()).toEqual(['old', 'old']);
    await two.revalidate(['t']);
    expect(await both()).toEqual([undefined, undefined]);
    expect(await both('other')).toEqual(['kept', 'kept']);
    await one.render(kind, 'k', 'new');
    expect(await both()).toEqual(['new', 'new']);
  });

  it.each(['T', ' t', 't*', '*', '', '\x1ft', '__proto__', 'é\ud800', 't'.repeat(200_000)])(
    'tells tag %# from another',
    async (tag) => {
      await one.render(kind, 'k', 'kept', ['t']);
      await one.render(kind, 'odd', 'old', [tag]);
      await two.revalidate([tag]);
      expect([await one.read[kind]('k'), await one.read[kind]('odd')]).toEqual(['kept', undefined]);
    },
  );

  it('is stale after a profile, until that expires', async () => {
    await one.render(kind, 'k', 'old');
    await two.revalidate(['t'], { expire: 60 });
    expect(await both()).toEqual(['old (stale)', 'old (stale)']);
    await one.render(kind, 'later', 'new');
    await pass(60_000);
    expect(await both()).toEqual([undefined, undefined]);
    expect(await both('later')).toEqual(['new', 'new']);
  });

  it.each([
    [{}, 'old (stale)'],
    [{ expire: Infinity }, 'old (stale)'],
    [{ expire: 0 }, undefined],
  ])('takes the profile %p', async (durations, expected) => {
    await one.render(kind, 'k', 'old');
    await two.revalidate(['t'], durations);
    expect(await both()).toEqual([expected, expected]);
  });

  it.each([undefined, { expire: 1 }, { expire: 3 }])(
    'gets no time back from a profile that follows %p',
    async (first) => {
      await one.render(kind, 'k', 'old');
      await two.revalidate(['t'], first);
      await pass(2000);
      await two.revalidate(['t'], { expire: 3600 });
      await pass(2000);
      expect(await both()).toEqual([undefined, undefined]);
    },
  );

  it.each([
    [undefined, undefined],
    [{ expire: 60 }, kind === 'function' ? undefined : 'old (stale)'],
  ])(
    'is not fresh if its render began before an invalidation with %p',
    async (durations, expected) => {
      const end = await one.begin[kind]('k', ['t']);
      await two.revalidate(['t'], durations);
      await one.render(kind, 'other', 'begun later');
      await end('old');
      expect(await both()).toEqual([expected, expected]);
    },
  );

  it('is not replaced by a render that an invalidation overtook', async () => {
    const end = await one.begin[kind]('k', ['t']);
    await two.revalidate(['t']);
    await two.render(kind, 'k', 'new');
    await end('old');
    expect(await both()).toEqual(['new', 'new']);
  });

  it('is not fresh if its server had yet to hear of the invalidation', async () => {
    await one.render(kind, 'other', 'warms the tags');
    slow(0, /notice/, 100);
    await two.revalidate(['t']);
    await one.render(kind, 'k', 'from old data');
    mend();
    await pass(1000);
    expect(await both()).toEqual([undefined, undefined]);
  });

  it('is expired by a server whose clock is behind', async () => {
    jest.setSystemTime(1e6);
    await one.render(kind, 'k', 'old');
    jest.setSystemTime(0);
    await two.revalidate(['t']);
    expect(await both()).toEqual([undefined, undefined]);
  });

  it('misses if the tags are lost, even during its render', async () => {
    await one.render(kind, 'k', 'old');
    const end = await one.begin[kind]('slow', ['t']);
    await two.revalidate(['t']);
    await b.deleteMany(await shardKeys());
    await two.render(kind, 'other', 'makes the tags again');
    await end('old');
    expect([...(await both()), ...(await both('slow'))]).toEqual(Array(4).fill(undefined));
    expect(await one.read[kind]('other')).toBe('makes the tags again');
  });

  it('waits for an invalidation that was not awaited', async () => {
    await one.render(kind, 'k', 'old');
    slow(0, /./, 50);
    const sent = one.request().revalidateTag('t');
    expect(await settle(one.read[kind]('k'))).toBeUndefined();
    await sent;
  });

  it('does not come back after an invalidation that the store did not take', async () => {
    await one.render(kind, 'k', 'old');
    expect(await both()).toEqual(['old', 'old']);
    cut(0);
    await settle(one.request().revalidateTag('t'));
    expect(await settle(one.read[kind]('k'))).toBeUndefined();
    mend();
    await pass(5000);
    expect(await both()).toEqual([undefined, undefined]);
    expect(new Set(takeErrors())).toEqual(new Set(['STORE_FAILED']));
  });

  it('renders with the store down: slowly once, and then at once', async () => {
    store.travel = () => new Promise(() => {});
    const waitFor = async (key) => {
      const start = Date.now();
      expect(await settle(one.read[kind](key))).toBeUndefined();
      return Date.now() - start;
    };
    expect(await waitFor('first')).toBeLessThanOrEqual(3100);
    expect(await waitFor('second')).toBe(0);
    await one.render(kind, 'k', 'not stored');
    mend();
    await pass(5000);
    expect(await both()).toEqual([undefined, undefined]);
    await one.render(kind, 'k', 'stored');
    expect(await both()).toEqual(['stored', 'stored']);
    expect(new Set(takeErrors())).toEqual(new Set(['STORE_FAILED']));
  });
});

describe.each(['fetch', 'function'])('the soft tags of a %s', (kind) => {
  it('count only for the reads that bring them', async () => {
    await one.render(kind, 'k', 'old');
    expect(await two.read[kind]('k', ['_N_T_/never-seen'])).toBe('old');
    await one.revalidate(['_N_T_/a']);
    expect(await two.read[kind]('k', ['_N_T_/a'])).toBeUndefined();
    expect(await two.read[kind]('k', ['_N_T_/b'])).toBe('old');
    await two.render(kind, 'k', 'new');
    expect(await one.read[kind]('k', ['_N_T_/a'])).toBe('new');
  });
});

it('keeps no page that may have joined a function call which an invalidation overtook', async () => {
  const endFunction = await one.begin.function('f', ['t']);
  await two.revalidate(['t']);
  const endPage = await one.begin.page('k', ['t']);
  await endFunction('old');
  await endPage('made from old');
  expect(await one.read.page('k')).toBeUndefined();
  await one.render('page', 'k', 'new');
  expect(await one.read.page('k')).toBe('new');
});

it('loses neither of two invalidations of one shard', async () => {
  const tags = Array.from({ length: 500 }, (_, at) => `t${at}`)
    .filter((tag) => shardOf(hashTag(tag)) === 0)
    .slice(0, 2);
  for (const tag of tags) await one.render('page', tag, 'old', [tag]);
  await settle(
    Promise.all([one, two].map((server, at) => server.request().revalidateTag(tags[at]))),
  );
  await pass();
  expect([await one.read.page(tags[1]), await two.read.page(tags[0])]).toEqual([
    undefined,
    undefined,
  ]);
});

it('keeps a bounded number of tags, and expires what is older than those', async () => {
  const cache = createCache<{ tags: object }>();
  const server = serverOn(cache);
  await server.render('page', 'k', 'old');
  await server.revalidate(['t']);
  for (let round = 0; round < 10; round++)
    await server.revalidate(Array.from({ length: 3000 }, (_, at) => `${round}:${at}`));
  const shards = await cache.entries('next:1:tags:*');
  const sizes = shards.map(([, { tags }]) => Object.keys(tags).length);
  expect(sizes).toHaveLength(SHARD_COUNT);
  expect(Math.max(...sizes)).toBeLessThanOrEqual(TAGS_PER_SHARD);
  expect(await server.read.page('k')).toBeUndefined();
  await server.render('page', 'k', 'new');
  expect(await server.read.page('k')).toBe('new');
  await cache.shutdown();
});
