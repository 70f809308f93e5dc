import { createCache } from 'runcache-ts';

/** Gathers the calls of one tick into one call of `loadAll`, which answers in the same order. */
function batched<K, V>(loadAll: (ids: K[]) => Promise<V[]>) {
  let batch: { ids: K[]; values: Promise<V[]> } | undefined;
  const send = (ids: K[]) => {
    batch = undefined;
    return loadAll(ids);
  };
  return async (id: K) => {
    if (!batch) {
      const ids: K[] = [];
      batch = { ids, values: new Promise((done) => setTimeout(done)).then(() => send(ids)) };
    }
    const index = batch.ids.push(id) - 1;
    return (await batch.values)[index];
  };
}

async function queryNames(ids: number[]) {
  console.log('one query for', ids);
  return ids.map((id) => `user ${id}`);
}

// Only misses reach the batch.
const getName = createCache().wrap(batched(queryNames), { key: (id) => `name:${id}` });

async function main() {
  await getName(1);
  console.log(await Promise.all([1, 2, 3, 2].map((id) => getName(id))));
}

void main();
