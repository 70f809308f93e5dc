// Keyv is the one that `npm run test:stores` installs.
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { makeKeys, uniform, VALUE } from '../data.mjs';
import { importBuild } from '../harness/build.mjs';
import { timePerCall } from '../harness/measure.mjs';

/** Both stores hold as many entries, so only the size of a tag differs. */
const ENTRIES = 100_000;
const WARM_UP = 2000;
const TAG_COUNTS = { 'runcache-ts': 1, 'in a tag of 100': 1000 };

async function taggedWrite(name) {
  const { Keyv } = createRequire(new URL('../../test/real-databases/', import.meta.url))('keyv');
  const { createCache } = await importBuild('index');
  const { KeyvStore } = await importBuild('keyv');
  const cache = createCache({ store: new KeyvStore({ keyv: new Keyv() }), maxEntries: 0 });
  const keys = makeKeys(ENTRIES);
  const entryOf = (key) => ({
    key,
    value: VALUE,
    tags: [`tag ${key.split(':')[1] % TAG_COUNTS[name]}`],
  });
  await cache.setMany(keys.map(entryOf));
  assert.equal(await cache.get(keys.at(-1)), VALUE);
  const keyAt = uniform(keys);
  // The store samples a tag's list after new entries, and must be done with that.
  for (let i = 0; i < WARM_UP; i++) await cache.set(entryOf(keyAt(i)));
  return (await timePerCall((i) => cache.set(entryOf(keyAt(i))))) / 1000;
}

export default {
  title: () => 'On Keyv over a Map',
  subject: 'runcache-ts',
  baseline: 'in a tag of 100',
  needsAllCores: true,
  workloads: {
    'keyv-tagged-write': {
      title: 'overwrite in a tag of 100,000',
      unit: 'µs',
      target: 2,
      rounds: 1,
      contenders: Object.keys(TAG_COUNTS),
      sample: taggedWrite,
    },
  },
};
