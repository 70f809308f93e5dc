// What the store needs of a Redis client. ioredis and node-redis each have a file that provides it.
import { createHash } from 'node:crypto';

export type Argument = string | number | Buffer;

/** A call is tried again at most once. */
export type Attempt = 'first' | 'retry';

export interface Call {
  /** A script, or the name of a command. */
  readonly run: Script | string;
  /** Sent before `args`. In a cluster, the first key routes the call. */
  readonly keys: string[];
  readonly args: Argument[];
  /** Whether the call is safe to send twice, as a read is. */
  readonly isRepeatable?: boolean;
  /** Send at once, instead of waiting to go out with the rest of this tick's calls. */
  readonly isPrompt?: boolean;
  /** Set by the driver to a value that identifies the connection that carried the call. */
  connection?: unknown;
}

/** A connection that only listens. It never reconnects, and does not keep the process alive. */
export interface Subscriber {
  subscribe(
    channels: string[],
    hear: (channel: string, message: string) => void,
    fail: (error: Error) => void,
  ): Promise<void>;
  ping(): Promise<unknown>;
  close(): void;
}

export interface Driver {
  readonly isCluster: boolean;
  /** What the client would put before each key. */
  readonly keyPrefix: string;
  readonly state: 'unopened' | 'connecting' | 'ready' | 'closed';
  /** A ready client's database number, or `undefined` until `confirmDatabase` has succeeded. */
  readonly database: number | undefined;
  confirmDatabase(): Promise<void>;
  connect(): Promise<unknown>;
  /**
   * Sends a call at most once, and not at all after `deadline`. Text in the reply comes as buffers.
   */
  send<T>(call: Call, deadline: number): Promise<T>;
  /** In a cluster, the address of the master that has a slot, as far as the client knows. */
  ownerOf(slot: number): string | undefined;
  /** Always settles. Resolves `false` if the client is stuck with an old map, and needs replacing. */
  refreshSlots(patience: number): Promise<boolean>;
  /** A new client for the same servers. It never reconnects: a lost one is replaced. */
  copy(patience: number): Driver;
  subscriber(address: string | undefined, patience: number): Promise<Subscriber>;
  /**
   * Marks a client as the store's own. It then keeps the process alive only while awaiting a reply.
   */
  adopt(onError: (error: unknown) => void): void;
  close(): void;
}

export interface Script {
  readonly source: string;
  readonly sha: string;
}

export function script(source: string): Script {
  return { source, sha: createHash('sha1').update(source).digest('hex') };
}

/** Sets `now`, in milliseconds by the server's clock. */
export const CLOCK = `
local time = redis.call('TIME')
local now = time[1] * 1000 + time[2] / 1000`;
