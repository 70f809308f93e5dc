import fc from 'fast-check';
import { RunCacheError } from 'runcache-ts';
import { tick, useFreshCache } from '../support/helpers';
import { runs } from '../support/run-length';
import { disk, snapshot, withCache } from './support';

useFreshCache();

const seeded = { seed: 20_240, numRuns: runs(300) };
const key = fc.oneof(
  fc.constantFrom('a', 'b', 'c', '__proto__', 'constructor', '7', '"\\*\ud800'),
  fc.string({ unit: 'binary', minLength: 1 }),
);

test('any values come back as they were', () => {
  const value = fc
    .anything({
      key,
      withBigInt: true,
      withDate: true,
      withMap: true,
      withSet: true,
      withTypedArray: true,
      withNullPrototype: true,
      maxDepth: 3,
    })
    .filter((one) => one !== undefined);
  const entries = fc.uniqueArray(fc.record({ key, value }), { selector: (entry) => entry.key });
  return fc.assert(
    fc.asyncProperty(entries, async (entries) => {
      const adapter = disk();
      await withCache(adapter, (cache) => Promise.all(entries.map((entry) => cache.set(entry))));
      await withCache(adapter, async (cache) => {
        for (const { key, value } of entries) expect(await cache.get(key)).toEqual(value);
      });
    }),
    seeded,
  );
});

const types = 'Object Array Map Set Date RegExp Ref bigint number undefined Buffer Int16Array';
const { rich } = fc.letrec((tie) => ({
  item: fc.oneof({ maxDepth: 3 }, key, fc.nat(3), fc.constant('AAA='), tie('rich')),
  rich: fc
    .tuple(
      fc.constantFrom(...types.split(' '), '__proto__'),
      fc.array(tie('item'), { maxLength: 4 }),
    )
    .map(([type, items]) => [type, ...items]),
}));
const junk = fc.jsonValue({ maxDepth: 2 });
const mostly = (sound) => fc.oneof({ arbitrary: sound, weight: 9 }, { arbitrary: junk, weight: 1 });
const time = mostly(fc.oneof(fc.nat(1000), fc.double()));
const keys = mostly(fc.array(key, { maxLength: 2 }));
const record = fc.record(
  {
    value: fc.oneof(junk, rich),
    encoding: fc.constant('rich'),
    serialized: fc.boolean(),
    ttl: time,
    createdAt: time,
    updatedAt: time,
    expiresAt: time,
    tags: keys,
    dependencies: keys,
    recorded: keys,
    metadata: junk,
    richMetadata: rich,
  },
  { requiredKeys: ['value', 'updatedAt'] },
);
const records = fc.dictionary(key, mostly(record), { maxKeys: 8 });

test('odd entries never fail a load, and what loads can be saved and loaded again', async () => {
  let loaded = 0;
  await fc.assert(
    fc.asyncProperty(records, (records) =>
      withCache(disk(snapshot(records), { autoLoadOnInit: false }), async (cache, reported) => {
        const readAll = () => Promise.all(Object.keys(records).map((key) => cache.get(key)));
        expect(await cache.loadFromStorage()).toBe(true);
        for (const error of reported.splice(0)) expect(Object.keys(records)).toContain(error.key);
        await tick(10);
        const values = await readAll();
        loaded += values.filter((value) => value !== undefined).length;
        await cache.saveToStorage();
        await cache.flush();
        await cache.loadFromStorage();
        expect((await readAll()).map((value) => typeof value)).toEqual(
          values.map((value) => typeof value),
        );
        expect(reported).toEqual([]);
      }),
    ),
    seeded,
  );
  expect(loaded).toBeGreaterThan(seeded.numRuns / 10);
  expect(Object.keys(Object.prototype)).toEqual([]);
});

test('damaged text loads, or is refused whole and left as it is', async () => {
  let refused = 0;
  const damaged = fc
    .tuple(records, fc.nat(), fc.nat(20), fc.string({ maxLength: 3 }))
    .map(([records, at, length, insert]) => {
      const text = snapshot(records);
      return text.slice(0, at % text.length) + insert + text.slice((at % text.length) + length);
    });
  await fc.assert(
    fc.asyncProperty(damaged, (text) => {
      const adapter = disk(text, { autoLoadOnInit: false });
      return withCache(adapter, async (cache) => {
        const outcome = await cache.loadFromStorage().catch((error) => error);
        if (typeof outcome === 'boolean') return;
        refused++;
        expect(outcome).toBeInstanceOf(RunCacheError);
        expect(outcome.code).toBe('BAD_SNAPSHOT');
        expect(await cache.has(/(?:)/)).toBe(false);
        await cache.set({ key: 'a', value: 1 });
        await cache.shutdown();
        expect(adapter.text).toBe(text);
      });
    }),
    seeded,
  );
  expect(refused).toBeGreaterThan(seeded.numRuns / 3);
});
