// How the store makes, tells apart and closes node-redis connections.
import { startTimer } from '../../../platform/timer';
import type { ClientOptions, Cluster, Single, SocketOptions } from './node-redis-types';
import { serverNameOf } from './tls';

/** When to look for connections that a cluster opened after it was closed. */
const SWEEP_DELAYS = [100, 1000, 10_000];

const countedEpochs = new WeakMap<Single, { epoch: number }>();

/** A number that changes whenever the client reconnects. */
export function epochOf(client: Single): number {
  return client.socketEpoch ?? (countedEpochs.get(client) ?? countEpochs(client)).epoch;
}

/** Version 5.0 keeps its count private. One listener serves all the caches that share a client. */
function countEpochs(client: Single) {
  const count = { epoch: 0 };
  countedEpochs.set(client, count);
  client.on('ready', () => count.epoch++);
  return count;
}

/** Reads a URL as node-redis does, except that version 5.0 would leave brackets on an IPv6 host. */
export function optionsFor(url: string): ClientOptions {
  const { protocol, username, password, hostname, port, pathname } = new URL(url);
  const database = pathname.slice(1);
  return {
    ...singleUse({
      host: hostname.replace(/^\[|\]$/g, ''),
      port: Number(port || 6379),
      tls: protocol === 'rediss:',
    }),
    username: decodeURIComponent(username) || undefined,
    password: decodeURIComponent(password) || undefined,
    database: Number(database) || parseInt(database, 10) || 0,
  };
}

export function copyOf(
  client: Single,
  database = client.options?.database,
  place?: object,
): Single {
  // Drop `url`: the client has already parsed it into the other options, which it would override.
  return client.duplicate({
    ...singleUse({ ...client.options?.socket, ...place }),
    url: undefined,
    database,
  });
}

export function hangUp(client: Single): void {
  // A socket that is still connecting would survive `destroy`, so close it once it connects.
  client.on('connect', () => queueMicrotask(() => hangUp(client)));
  if (client.isOpen) client.destroy();
}

export function hangUpCluster(cluster: Cluster): void {
  const nodes = () =>
    [...cluster.masters, ...cluster.replicas].flatMap(({ client }) => client ?? []);
  const connected = nodes();
  try {
    cluster.destroy();
  } catch {
    // It stops at the first node that is closed already.
  }
  connected.forEach(hangUp);
  // A search for slots that is under way outlives `destroy`, and connects to the nodes it finds.
  for (const delay of SWEEP_DELAYS) startTimer(() => nodes().forEach(hangUp), delay);
}

function singleUse(socket: SocketOptions) {
  return {
    socket: { ...(socket.tls && serverNameOf(socket.host)), ...socket, reconnectStrategy: false },
    disableOfflineQueue: true,
    clientSideCache: undefined,
  };
}
