// The part of node-redis 5 and 6 that the store uses. The package's own types differ between the
// two.

export type Reply = Promise<unknown>;

export interface CommandOptions {
  typeMapping: object;
  abortSignal?: AbortSignal;
}

export interface SocketOptions {
  host?: string;
  port?: number;
  tls?: boolean;
}

export interface ClientOptions {
  username?: string;
  password?: string;
  url?: string;
  database?: number;
  keyPrefix?: string | Buffer;
  socket?: SocketOptions;
}

interface Connectable {
  readonly isOpen: boolean;
  /** Missing on a version 5 cluster. */
  readonly isReady?: boolean;
  connect(): Promise<unknown>;
  destroy(): void;
  on(event: string, listener: (error: Error) => void): unknown;
  once(event: string, listener: () => void): unknown;
}

export interface Single extends Connectable {
  readonly options?: ClientOptions;
  /** Incremented on each connection. Missing in version 5.0. */
  readonly socketEpoch?: number;
  sendCommand(args: (string | Buffer)[], options?: CommandOptions): Reply;
  duplicate(overrides: object): Single;
  subscribe(channels: string[], listener: (message: string, channel: string) => void): Reply;
  ping(): Reply;
  clusterSlots(): Promise<{ master: { host: string; port: number } }[]>;
  ref(): void;
  unref(): void;
}

export interface ClusterNode {
  readonly address: string;
  readonly client?: Single;
}

export interface Cluster extends Connectable {
  readonly slots: readonly ({ master: ClusterNode } | undefined)[];
  readonly masters: readonly ClusterNode[];
  readonly replicas: readonly ClusterNode[];
  /** Missing in version 5.0, as is `_slots`. */
  readonly _options?: {
    rootNodes: ClientOptions[];
    keyPrefix?: string | Buffer;
    nodeAddressMap?: Record<string, object> | ((address: string) => object | undefined);
  };
  readonly _slots?: { rediscover(startWith: Single): Promise<void> };
  sendCommand(
    firstKey: string | undefined,
    isReadonly: boolean,
    args: (string | Buffer)[],
    options: CommandOptions,
  ): Reply;
  duplicate(overrides?: object): Cluster;
  nodeClient(node: ClusterNode): Single | Promise<Single>;
}

export type CreateClient = (options: object) => Single;
