// Runs the store contract suite, and prints a line of JSON for each of its tests.
import { join } from 'node:path';
import process from 'node:process';
import { inspect } from 'node:util';
import { Redis } from 'ioredis';
import { RedisStore } from 'runcache-ts/redis';
import { SqliteStore } from 'runcache-ts/sqlite';
import { storeContract } from 'runcache-ts/testing';

const [kind, place] = process.argv.slice(2);
const client = kind === 'Redis' ? new Redis(place) : undefined;

const STORES = {
  SQLite: (name) => new SqliteStore({ path: join(place, `${name}.db`) }),
  Redis: (prefix) => ({
    store: new RedisStore({ url: place, prefix, connectTimeout: 10_000 }),
    rows: () => client.keys(`${prefix}:{[kt]:*`),
    evict: (row) => client.del(row),
  }),
};

const tests = storeContract({ createStore: () => STORES[kind](crypto.randomUUID()) }).values();

async function work() {
  for (const { name, run } of tests) {
    const failure = await run().then(() => undefined, inspect);
    console.log(JSON.stringify({ name, failure }));
  }
}

// Most of a test's time is spent waiting, so four run at once.
await Promise.all(Array.from({ length: 4 }, work));
client?.disconnect();
