export const VALUE = 'a value that every entry shares';
export const TTL = 3_600_000;

/** Going through JSON flattens the strings, so that no contender pays for doing it. */
export const makeKeys = (count, keyAt = (i) => `user:${i}`) =>
  JSON.parse(JSON.stringify(Array.from({ length: count }, (_, i) => keyAt(i))));

export const seeded = (seed) => () => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;

const DRAWS = 2 ** 20;

/** A function from a call's index to its key: the same draws for every contender. */
function draw(keys, positionOf) {
  const random = seeded(1);
  const drawn = new Array(DRAWS).fill('');
  for (let i = 0; i < DRAWS; i++) drawn[i] = keys[Math.floor(positionOf(random()))];
  return (index) => drawn[index & (DRAWS - 1)];
}

export const uniform = (keys) => draw(keys, (random) => random * keys.length);

/** Close to Zipf's law: a key's share of the calls is inverse to its rank. */
export const skewed = (keys) => draw(keys, (random) => (keys.length + 1) ** random - 1);

export async function fill(set, keys) {
  for (const key of keys) await set(key, VALUE);
}
