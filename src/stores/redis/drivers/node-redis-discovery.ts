// node-redis asks one node at a time for a cluster's slots, and waits for it without end. So the
// store chooses the node, and can close the connection that asks.
import { Watchdog } from '../../watchdog';
import type { Cluster, Single } from './node-redis-types';

/** Keeps a node-redis cluster's slot map up to date. */
export class Discovery {
  /** The first master to answer in the latest refresh. */
  #responsive: Single | undefined;

  constructor(private readonly cluster: Cluster) {}

  /** Resolves `false` if the client could not be brought up to date within `patience`. */
  refresh(patience: number): Promise<boolean> {
    return new Watchdog(() => patience, 'background').watch(this.#refresh()).catch(() => false);
  }

  /** A new client for the cluster. Aborting `signal` ends its wait for a root node. */
  copy(signal: AbortSignal): Cluster {
    const configured = this.cluster._options?.rootNodes;
    // Version 5.0 hides its root nodes, so they can be replaced but not added to.
    if (!this.#responsive && !configured) return this.cluster.duplicate();
    const roots = this.#responsive
      ? [this.#responsive.options]
      : [...this.#masters().map(({ options }) => options), ...(configured ?? [])];
    const rootNodes = roots.map((root) => ({
      ...root,
      socket: { ...root?.socket, signal },
      clientSideCache: undefined,
    }));
    return this.cluster.duplicate({ rootNodes });
  }

  /** Version 5 refreshes its slot map only on a redirection, which a dead master cannot send. */
  async #refresh(): Promise<boolean> {
    const { cluster } = this;
    this.#responsive = undefined;
    const ask = async (client: Single) => ({ client, shards: await client.clusterSlots() });
    const masters = this.#masters();
    // With `minimizeConnections`, the client may have connected to none yet.
    if (masters.length === 0) return true;
    const ready = masters.filter(({ isReady }) => isReady);
    // A new client is still connecting to the masters that it has just found. If they have all
    // moved instead, this wait times out.
    if (ready.length === 0) return Promise.race(masters.map(whenReady)).then(() => true);
    const { client, shards } = await Promise.any(ready.map(ask));
    this.#responsive = client;
    if (cluster._slots) return cluster._slots.rediscover(client).then(() => true);
    // Version 5.0 cannot be told to refresh.
    return shards.every(({ master: { host, port } }) =>
      cluster.masters.some(({ address }) => address === `${host}:${port}`),
    );
  }

  #masters(): Single[] {
    return this.cluster.masters.flatMap(({ client }) => client ?? []);
  }
}

function whenReady(client: Single): Promise<void> {
  return new Promise((resolve) => client.once('ready', resolve));
}
