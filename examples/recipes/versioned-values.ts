import { createCache } from 'runcache-ts';

/** Stands in for a store that two deploys share. */
const cache = createCache({ defaultTTL: '1h' });
const row = { first: 'Ada', last: 'Lovelace' };

// The shape's version is in the key, so neither deploy reads the other's. The tag has none, so
// either can invalidate both.
const oldDeploy = (id: number) =>
  cache.getOrSet({ key: `user:v1:${id}`, tags: [`user:${id}`], sourceFn: () => row.first });
const newDeploy = (id: number) =>
  cache.getOrSet({ key: `user:v2:${id}`, tags: [`user:${id}`], sourceFn: () => ({ ...row }) });

async function main() {
  console.log(await oldDeploy(1), await newDeploy(1));
  row.first = 'Augusta';
  await cache.invalidateByTag('user:1');
  console.log(await oldDeploy(1), await newDeploy(1));
}

void main();
