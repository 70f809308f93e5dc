import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { compression, encryption, logging, metrics, validation } from 'runcache-ts/middleware';
import { z } from 'zod';
import { SAMPLES } from '../../encoding/samples';
import { runs } from '../../support/run-length';
import { cacheFrom, cacheWith, KEY, LONG } from './support';

const LOOKALIKES = ['runcache:gzip:', 'runcache:gzip:1:', 'runcache:aes:1:'].flatMap((marker) =>
  ['', 'AAAA', 'AB==', '-_ \n', '\ud800', LONG].map((rest) => marker + rest),
);
const VALUES = [...Object.values(SAMPLES), ...LOOKALIKES, '\ufeffmark', LONG, [new Date(0), LONG]];

const ordersOf = (names) =>
  names.length === 0
    ? [[]]
    : names.flatMap((name) =>
        ordersOf(names.filter((other) => other !== name)).map((rest) => [name, ...rest]),
      );

describe.each(ordersOf(['validation', 'compression', 'encryption']))('%s, %s, %s', (...order) => {
  function chainFor(schema) {
    const parts = {
      validation: validation(schema, { reads: true }),
      compression: compression({ threshold: 0 }),
      encryption: encryption({ key: KEY }),
    };
    return [metrics(), ...order.map((name) => parts[name]), logging({ logger: {} })];
  }

  it('gives back every kind of value, also after a restart', async () => {
    const first = await cacheFrom('', ...chainFor(z.unknown()));
    const keys = VALUES.map((_, index) => `k${index}`);
    await first.cache.setMany(keys.map((key, index) => ({ key, value: VALUES[index] })));
    const second = await cacheFrom(await first.save(), ...chainFor(z.unknown()));

    for (const { cache, errors } of [first, second]) {
      expect(await cache.getMany(keys)).toStrictEqual(VALUES);
      expect(errors).toEqual([]);
    }
  });

  it('validates the plain value, when it is written and when it is read', async () => {
    const before = await cacheFrom('', ...chainFor(z.unknown()));
    await before.cache.set({ key: 'old', value: LONG });
    const { cache, errors } = await cacheFrom(
      await before.save(),
      ...chainFor(z.array(z.string())),
    );

    await cache.set({ key: 'k', value: [LONG] });
    await expect(cache.set({ key: 'k', value: LONG })).rejects.toThrow(/match the schema/);
    expect(await cache.getMany(['k', 'old'])).toEqual([[LONG], undefined]);
    expect(errors).toMatchObject([{ code: 'BAD_ENTRY', key: 'old' }]);
  });

  it('works with counters and refreshes in a namespace', async () => {
    const { cache, errors } = cacheWith(...chainFor(z.number()));
    const view = cache.namespace('a');
    await Promise.all(Array.from({ length: 20 }, () => view.incr('count')));
    await view.set({ key: 'k', sourceFn: ({ staleValue = 0 }) => staleValue + 1 });
    expect(await view.get('k')).toBe(1);
    await view.refetch('k');
    expect(await view.getMany(['count', 'k'])).toEqual([20, 2]);
    expect(errors).toEqual([]);
  });
});

const snapshotCodecs = {
  compression: () => compression({ scope: 'snapshot' }),
  encryption: () => encryption({ key: KEY, scope: 'snapshot' }),
};

it.each(ordersOf(Object.keys(snapshotCodecs)))(
  'loads a snapshot under %s, %s',
  async (...order) => {
    const chain = () => order.slice(0, 2).map((name) => snapshotCodecs[name]());
    const first = await cacheFrom('', ...chain());
    await first.cache.set({ key: 'k', value: LONG });
    expect(first.stored.get('k')).toBe(LONG);
    const text = await first.save();
    expect(text).toMatch(/^runcache:aes:1:/);
    expect(await (await cacheFrom(text, ...chain())).cache.get('k')).toBe(LONG);
  },
);

it('round-trips any value through doubled layers', async () => {
  const layers = () => [compression({ threshold: 0 }), encryption({ key: KEY })];
  const { cache } = cacheWith(compression({ threshold: 0 }), ...layers(), ...layers());
  const values = fc.anything({
    withBigInt: true,
    withMap: true,
    withSet: true,
    stringUnit: 'binary',
  });
  const property = fc.asyncProperty(values, async (item) => {
    await cache.set({ key: 'k', value: [item] });
    expect(await cache.get('k')).toEqual([item]);
  });
  await fc.assert(property, { seed: 5, numRuns: runs(100) });
});

it('pays for base64 once when it compresses and then encrypts', async () => {
  const value = Array.from({ length: 5000 }, (_, index) => index * index);
  const [one, both] = [
    cacheWith(compression()),
    cacheWith(compression(), encryption({ key: KEY })),
  ];
  for (const { cache } of [one, both]) await cache.set({ key: 'k', value });
  expect(both.stored.get('k').length - one.stored.get('k').length).toBeLessThan(50);
});

describe('format 1', () => {
  const fixture = () =>
    JSON.parse(readFileSync(join(__dirname, '../../fixtures/middleware-1.json'), 'utf8'));
  const LINES = 'naïve 😀\n'.repeat(20);
  const expected = {
    text: LINES,
    json: { text: LINES },
    rich: [new Date(0), LINES],
    buffer: Buffer.from(LINES),
    bytes: new Uint8Array(Buffer.from(LINES)),
  };

  it.each([
    ['compressed', () => [compression()]],
    ['encrypted', () => [encryption({ key: KEY })]],
    ['both', () => [compression(), encryption({ key: KEY })]],
    ['snapshot', () => [snapshotCodecs.compression(), snapshotCodecs.encryption()]],
  ])('is still read: %s', async (name, chain) => {
    const { cache } = await cacheFrom(fixture()[name], ...chain());
    expect(await cache.getMany(Object.keys(expected))).toStrictEqual(Object.values(expected));
  });
});
