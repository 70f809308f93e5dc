// One table of faults, on every topology. In each row, a node on each driver meets the fault at once.
import assert from 'node:assert/strict';
import { describe, mock, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { RELEASES, storeWith } from './drivers.mjs';
import { HOST } from './server-process.mjs';
import { connect, startCluster, startSentinel, startSingle, until } from './servers.mjs';
import { startShardedEndpoint } from './sharded-endpoint.mjs';
import { backendOn, deployed, DRIVERS, KEYS, newPrefix, proxyTo, put } from './support.mjs';

const BOUND = 800;
const SPANS = { maxStaleness: BOUND, connectTimeout: BOUND };
/** Only a node that is stuck should run out of time, however busy the machine is. */
const RECOVERY = 45_000;

for (const release of RELEASES) storeWith(release);
// A cluster of redis 5.0 prints each of its connections' errors.
mock.method(console, 'error', () => {});

/** A primary behind an address, which a failover points at another server. */
async function startManaged() {
  const servers = [await startSingle(), await startSingle()];
  return {
    port: servers[0].port,
    restart: () => servers[0].restart(),
    async failover({ proxies }) {
      servers[0].freeze();
      proxies[0].target = servers[1].port;
    },
    stop: () => Promise.all(servers.map((server) => server.stop())),
  };
}

async function startSharded() {
  const cluster = await startCluster();
  // The epoch key is on the last master, so subscribers are on another.
  const endpoint = await startShardedEndpoint(() => cluster.masters()[0].port);
  return { ...cluster, port: endpoint.port, stop: () => endpoint.stop().then(cluster.stop) };
}

function clientOf(t, Redis, options, extra) {
  const client = connect(Redis, options, extra);
  t.after(() => client.disconnect());
  return client;
}

async function throughOneAddress(t, redis) {
  const proxy = await proxyTo(t, redis);
  const nodes = RELEASES.flatMap((release) => [
    { name: `a url on ${release.name}`, url: proxy.url, Store: storeWith(release) },
    { name: release.name, client: clientOf(t, release.Redis, { host: HOST, port: proxy.port }) },
  ]);
  return { proxies: [proxy], nodes };
}

async function throughEachServer(t, redis, releases = RELEASES) {
  const proxies = await Promise.all(redis.ports.map((port) => proxyTo(t, { port })));
  const natMap = Object.fromEntries(
    proxies.map(({ target, port }) => [`${HOST}:${target}`, { host: HOST, port }]),
  );
  const sentinels = redis.options.sentinels?.map(({ port }) => natMap[`${HOST}:${port}`]);
  const nodes = releases
    .filter(({ isIoredis }) => isIoredis || !sentinels)
    .map(({ name, Redis }) => ({
      name,
      client: clientOf(t, Redis, { ...redis.options, ...(sentinels && { sentinels }) }, { natMap }),
    }));
  return { proxies, nodes };
}

const TOPOLOGIES = {
  'one server': [startManaged, throughOneAddress],
  'a sharded endpoint': [startSharded, throughOneAddress],
  Sentinel: [startSentinel, throughEachServer],
  'a cluster': [startCluster, throughEachServer],
};

async function swallowHandshakes(proxies) {
  for (const proxy of proxies) proxy.silence();
  for (const proxy of proxies) proxy.cut();
  await sleep(BOUND);
  for (const proxy of proxies) proxy.heal();
}

const FAULTS = {
  'a cut link': ({ proxies }) => proxies.forEach((proxy) => proxy.cut()),
  async 'a silent link'({ proxies }) {
    for (const proxy of proxies) proxy.silence();
    await sleep(BOUND);
    for (const proxy of proxies) proxy.heal();
  },
  'a swallowed handshake': ({ proxies }) => swallowHandshakes(proxies),
  'a restart': ({ redis }) => redis.restart(),
  // Last, since the old master stays frozen.
  'a frozen master and a failover': ({ redis, proxies }) =>
    redis.failover({ freeze: true, proxies }),
};

/** Resolves once a new heartbeat has succeeded, and the node writes and hears of it. */
async function works(backend, name) {
  const { told } = backend;
  const since = Date.now();
  async function isWorking() {
    if (told.until <= since + BOUND) return false;
    const notice = newPrefix();
    const writes = KEYS.map((key) => backend.apply(key, put({ notice: notice + key })));
    await Promise.race([Promise.all(writes), sleep(BOUND)]);
    await backend.catchUp();
    const hasHeard = () => KEYS.every((key) => told.notices.includes(notice + key));
    return until(hasHeard, 'its notices', BOUND);
  }
  await until(isWorking, `${name} to work`, RECOVERY).catch((error) => {
    throw new Error(`${error.message}. Its last error: ${told.errors.at(-1)}`, { cause: error });
  });
}

function open(t, nodes) {
  const backends = nodes.map(({ name, Store, ...origin }) => [
    backendOn(t, { ...origin, ...SPANS, prefix: newPrefix() }, Store),
    name,
  ]);
  return () => Promise.all(backends.map(([backend, name]) => works(backend, name)));
}

describe('every node recovers', { concurrency: true }, () => {
  for (const [topology, [start, reach]] of Object.entries(TOPOLOGIES)) {
    describe(`on ${topology}`, { concurrency: 1 }, () => {
      const redis = deployed(start);

      for (const [fault, cause] of Object.entries(FAULTS)) {
        test(`from ${fault}`, async (t) => {
          const { proxies, nodes } = await reach(t, redis);
          const allWork = open(t, nodes);
          await allWork();
          await cause({ redis, proxies });
          await allWork();
        });
      }
    });
  }
});

describe('a wait that the client would not end', { concurrency: true }, () => {
  const redis = deployed(startSingle);

  test('for its first handshake', async (t) => {
    const proxy = await proxyTo(t, redis);
    proxy.silence();
    const nodes = RELEASES.map(({ name, Redis }) => ({
      name,
      client: clientOf(t, Redis, { host: HOST, port: proxy.port }),
    }));
    await until(() => proxy.links.size === nodes.length);
    await sleep(100);
    proxy.heal();
    await open(t, nodes)();
  });

  for (const { name, Redis } of RELEASES) {
    test(`for the name of its database, on ${name}`, async (t) => {
      const proxy = await proxyTo(t, redis);
      const client = clientOf(t, Redis, { host: HOST, port: proxy.port, db: 2 });
      await client.ping();
      const [first] = proxy.links;
      proxy.silence((link) => link === first);
      await open(t, [{ name, client }])();
    });

    test(`keeps the database that ${name} had selected`, async (t) => {
      const proxy = await proxyTo(t, redis);
      const client = clientOf(t, Redis, { host: HOST, port: proxy.port });
      await client.select(3);
      const prefix = newPrefix();
      const backend = backendOn(t, { client, prefix, ...SPANS });
      await works(backend, name);
      await swallowHandshakes([proxy]);
      await works(backend, name);
      await backend.apply('late', put());
      const direct = redis.connect(DRIVERS['ioredis 5'], { db: 3 });
      assert.equal(await direct.exists(`${prefix}:{late}`), 1);
    });
  }

  test('on a silent link, where its own command timeout comes first', async (t) => {
    const proxy = await proxyTo(t, redis);
    const options = { host: HOST, port: proxy.port, commandTimeout: BOUND / 2 };
    const client = clientOf(t, DRIVERS['ioredis 5'], options);
    await until(() => client.ping());
    const [first] = proxy.links;
    const allWork = open(t, [{ name: 'the client', client }]);
    await allWork();
    proxy.silence((link) => link === first);
    await allWork();
  });

  test('is not taken over once its owner has closed it', async (t) => {
    const proxy = await proxyTo(t, redis);
    const options = { host: HOST, port: proxy.port, retryStrategy: () => 60_000 };
    const client = clientOf(t, DRIVERS['ioredis 5'], options);
    const backend = backendOn(t, { client, prefix: newPrefix(), ...SPANS });
    await works(backend, 'the client');
    proxy.cut();
    await until(() => client.status === 'reconnecting');
    client.disconnect();
    await assert.rejects(backend.apply('a', put()), /client has been closed/);
  });
});

describe('a cluster client whose masters have all moved', () => {
  const redis = deployed(startCluster);

  test('finds them again through its root node, and leaves no connection behind', async (t) => {
    const proxiesTo = () => Promise.all(redis.ports.map((port) => proxyTo(t, { port })));
    const [old, moved, root] = [await proxiesTo(), await proxiesTo(), await proxyTo(t, redis)];
    async function announce(proxies) {
      for (const [index, master] of redis.masters().entries())
        await master.call('config', 'set', 'cluster-announce-port', proxies[index].port);
      for (const master of redis.masters())
        await until(async () => {
          const view = await master.call('cluster', 'nodes');
          return proxies.every(({ port }) => view.includes(`:${port}@`));
        });
    }
    await announce(old);
    const nodes = RELEASES.map(({ name, Redis }) => ({
      name,
      client: clientOf(t, Redis, { nodes: [{ host: HOST, port: root.port }] }),
    }));
    const backends = nodes.map(({ client }) => backendOn(t, { client, ...SPANS }));
    const allWork = () => Promise.all(backends.map((one, at) => works(one, nodes[at].name)));
    await allWork();
    await announce(moved);
    await Promise.all(old.map((proxy) => proxy.stop()));
    await allWork();

    await Promise.all(backends.map((backend) => backend.close()));
    await Promise.all(nodes.map(({ client }) => client.disconnect()));
    await until(() => [root, ...moved].every(({ links }) => links.size === 0));
  });
});

describe('a subscriber on another shard', { concurrency: true }, () => {
  const redis = deployed(startSharded);
  const stranger = deployed(startSingle);

  test('keeps its connections, and reports nothing', async (t) => {
    const proxy = await proxyTo(t, redis);
    const backend = backendOn(t, { url: proxy.url, prefix: newPrefix() });
    await until(() => backend.told.until > 0);
    const [{ until: first }, links] = [backend.told, [...proxy.links]];
    await until(() => backend.told.until > first + 900);
    assert.deepEqual([...proxy.links], links);
    assert.deepEqual([backend.told.errors, backend.told.resets], [[], 1]);
  });

  test('is not trusted if that shard belongs to another service', async (t) => {
    const proxy = await proxyTo(t, redis);
    const client = clientOf(t, DRIVERS['ioredis 5'], { host: HOST, port: proxy.port });
    await client.ping();
    proxy.target = stranger.port;
    const { told } = backendOn(t, { client, prefix: newPrefix(), ...SPANS });
    await until(() => told.errors.length > 0 || told.until > 0);
    assert.match(told.errors[0].message, /another master/);
  });
});
