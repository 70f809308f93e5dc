// Real Redis deployments on free ports of 127.0.0.1. Each gives:
//   ports, url, options   where it is; `options` is plain data, for `connect(Redis, options)` elsewhere
//   connect(Redis, extra) a client, which `stop` disconnects
//   masters()             the `ServerProcess` of each master
//   freeze(), thaw(), restart({ keepData }), stop()
//   failover({ crash, freeze })   where there can be a replica
// `config` is extra lines of redis.conf.
import { freePort, HOST, ServerProcess, until } from './server-process.mjs';

export { roundTrips, startProxy } from './proxy.mjs';
export { until };

const DATA_SERVER = ['save ""', 'repl-diskless-sync-delay 0'];
const GROUP = 'primary';
const SLOTS = 16_384;

/** `Redis` is the class from ioredis, or the module of node-redis. */
export function connect(Redis, { nodes, ...options }, extra) {
  if (Redis.createCluster) return connectNodeRedis(Redis, nodes, { ...options, ...extra });
  const client = nodes ? new Redis.Cluster(nodes, extra) : new Redis({ ...options, ...extra });
  return client.on('error', () => {});
}

/** Takes ioredis's options, and gives the client a `disconnect` that works in any state. */
function connectNodeRedis(driver, nodes, { host = HOST, port, db, natMap, ...options }) {
  const nodeAddressMap =
    typeof natMap === 'function' ? (address) => natMap(address) ?? undefined : natMap;
  const client = nodes
    ? driver.createCluster({
        rootNodes: nodes.map((socket) => ({ socket })),
        nodeAddressMap,
        defaults: options,
      })
    : driver.createClient({ socket: { host, port }, database: db, ...options });
  client.on('error', () => {});
  const connected = client.connect().catch(() => {});
  const destroy = () => client.isOpen && client.destroy();
  client.disconnect = () => (nodes || client.isReady ? connected.then(destroy) : destroy());
  return client;
}

function deployment({ servers, masters, options, isReady = () => true, failover }) {
  const clients = [];
  const { port } = servers[0];
  return {
    port,
    ports: servers.map((server) => server.port),
    url: `redis://${HOST}:${port}`,
    options,
    masters,
    failover,
    connect(Redis, extra) {
      clients.push(connect(Redis, options, extra));
      return clients.at(-1);
    },
    freeze: () => masters().forEach((server) => server.freeze()),
    thaw: () => masters().forEach((server) => server.thaw()),
    async restart(how) {
      await Promise.all(masters().map((server) => server.restart(how)));
      await until(isReady);
    },
    async stop() {
      for (const client of clients) client.disconnect();
      await Promise.all(servers.map((server) => server.stop()));
    },
  };
}

/** Resolves once a replica has all that its primary has now. */
async function caughtUp(replica, primary) {
  const [, offset] = await primary.call('role');
  await until(async () => {
    const [, , port, state, reached] = await replica.call('role');
    return port === primary.port && state === 'connected' && reached >= offset;
  });
}

export async function startSingle({ config = [] } = {}) {
  const server = await ServerProcess.start([...DATA_SERVER, ...config]);
  const options = { host: HOST, port: server.port };
  return deployment({ servers: [server], masters: () => [server], options });
}

/** A primary, a replica and one Sentinel. */
export async function startSentinel({ config = [] } = {}) {
  let primary = await ServerProcess.start([...DATA_SERVER, ...config]);
  let replica = await ServerProcess.start([...DATA_SERVER, ...config]);
  await replica.call('replicaof', HOST, primary.port);
  await caughtUp(replica, primary);
  const sentinel = await ServerProcess.start(
    [
      `sentinel monitor ${GROUP} ${HOST} ${primary.port} 1`,
      // Long, so that only `failover` changes the primary, and `freeze` and `restart` do not.
      `sentinel down-after-milliseconds ${GROUP} 60000`,
      `sentinel failover-timeout ${GROUP} 2000`,
    ],
    ['--sentinel'],
  );

  /** Without `crash` the old primary lives on, and takes writes until Sentinel demotes it. */
  async function failover({ crash = false, freeze = false } = {}) {
    await replica.call('replicaof', HOST, primary.port);
    await caughtUp(replica, primary);
    await until(() => sentinel.call('sentinel', 'failover', GROUP), 'a replica to promote', 30_000);
    if (crash) await primary.kill();
    if (freeze) primary.freeze();
    await until(async () => {
      const [, port] = await sentinel.call('sentinel', 'get-master-addr-by-name', GROUP);
      return Number(port) === replica.port;
    });
    [primary, replica] = [replica, primary];
    if (crash) await replica.start();
  }

  return deployment({
    servers: [primary, replica, sentinel],
    masters: () => [primary],
    options: { sentinels: [{ host: HOST, port: sentinel.port }], name: GROUP },
    failover,
  });
}

/** Three masters. `failover` gives one of them a replica, and promotes that. */
export async function startCluster({ config = [] } = {}) {
  const servers = [];
  async function join() {
    const bus = await freePort();
    const cluster = ['cluster-enabled yes', `cluster-port ${bus}`, 'cluster-node-timeout 60000'];
    const server = await ServerProcess.start([...DATA_SERVER, ...cluster, ...config]);
    // Masters that share an epoch settle it later, and can lose a slot that migrates meanwhile.
    if (servers.length < 3) await server.call('cluster', 'set-config-epoch', servers.length + 1);
    for (const other of masters) await other.call('cluster', 'meet', HOST, server.port, bus);
    servers.push(server);
    return server;
  }
  const allSay = async (question, pattern) => {
    const answers = await Promise.all(masters.map((server) => server.call('cluster', question)));
    return answers.every((answer) => pattern.test(answer));
  };
  // Without `cluster-require-full-coverage`, a master is "ok" before it has heard of the others' slots.
  const isReady = () => allSay('info', /cluster_state:ok\s+cluster_slots_assigned:16384/);

  const masters = [];
  for (let index = 0; index < 3; index++) {
    const server = await join();
    const [first, next] = [index, index + 1].map((at) => Math.round((at * SLOTS) / 3));
    await server.call('cluster', 'addslotsrange', first, next - 1);
    masters.push(server);
  }
  await until(isReady);

  async function failover({ crash = false, freeze = false, index = 0 } = {}) {
    const old = masters[index];
    const heir = await join();
    const id = await old.call('cluster', 'myid');
    await until(() => heir.call('cluster', 'replicate', id));
    await caughtUp(heir, old);
    await until(() => allSay('nodes', new RegExp(`:${heir.port}@\\S+ slave`)));
    if (crash) await old.kill();
    if (freeze) old.freeze();
    await heir.call('cluster', 'failover', ...(crash || freeze ? ['takeover'] : []));
    masters[index] = heir;
    await until(() => allSay('nodes', new RegExp(`:${heir.port}@\\S+ \\S*master.* \\d+-\\d+`)));
    await until(isReady);
  }

  const options = { nodes: masters.map(({ port }) => ({ host: HOST, port })) };
  /** A master with no slots yet. */
  async function addMaster() {
    const server = await join();
    await until(() => allSay('nodes', new RegExp(`:${server.port}@\\S+ master`)));
    masters.push(server);
    await until(isReady);
    return server;
  }

  return {
    ...deployment({ servers, masters: () => [...masters], options, isReady, failover }),
    addMaster,
  };
}
