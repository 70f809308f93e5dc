// What the store needs of a Redis client. ioredis and node-redis each have a file that provides it.
import type { Script } from '../script';

export type Argument = string | number | Buffer;

export interface Call {
  /** A script, or the name of a command. */
  readonly run: Script | string;
  /** They come before `args`, and the first routes the call in a cluster. */
  readonly keys: string[];
  readonly args: Argument[];
  /** It may be sent twice, as a read may. */
  readonly isRepeatable?: boolean;
  /** It is not held back for the rest of the tick's calls. */
  readonly isPrompt?: boolean;
  /** Set by the driver to something that tells apart the connections that it has used. */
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
  /** The database of a ready client, or `undefined` until `confirmDatabase` has had its answer. */
  readonly database: number | undefined;
  confirmDatabase(): Promise<void>;
  connect(): Promise<unknown>;
  /** Sends a call at most once, and not at all after `deadline`. Text in the reply comes as buffers. */
  send<T>(call: Call, deadline: number): Promise<T>;
  /** In a cluster, the address of the master that has a slot, as far as the client knows. */
  ownerOf(slot: number): string | undefined;
  refreshSlots(): Promise<void>;
  /** A new client for the same servers. It never reconnects: a lost one is replaced. */
  copy(patience: number): Driver;
  subscriber(address: string | undefined, patience: number): Promise<Subscriber>;
  /** For a client of the store's own: it keeps the process alive only while an answer is due. */
  adopt(onError: (error: unknown) => void): void;
  close(): void;
}
