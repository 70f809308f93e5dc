// Keyv's own methods turn a failure into a miss, and its iterator deletes rows that may have been
// renewed since it read them. So the store calls Keyv's adapter directly, in the way that Keyv 5 or
// Keyv 6 would.
import { isObject } from '../../errors';
import type { Awaitable } from '../../util/promises';

type Listener = (error: unknown) => void;
export type RawRows = AsyncIterable<[string, unknown]> | Iterable<[string, unknown]>;

export interface Adapter {
  readonly namespace?: string;
  /** In an adapter for Keyv 5, `dialect` names the backend. */
  readonly opts?: { dialect?: string };
  /** In Keyv 6, the inner store of an adapter that wraps another. */
  readonly store?: Pick<Adapter, 'opts'>;
  get(key: string): Awaitable<unknown>;
  getMany?(keys: string[]): Promise<unknown[]>;
  set(key: string, value: unknown, expiry?: number): Awaitable<unknown>;
  delete(key: string): Awaitable<unknown>;
  iterator?(namespace?: string): RawRows;
  on?(event: 'error', listener: Listener): unknown;
  off?(event: 'error', listener: Listener): unknown;
}

interface Data {
  value: unknown;
  expires?: number;
}

interface Keyv {
  readonly store: Adapter;
  readonly namespace?: string;
}

interface Keyv5 extends Keyv {
  readonly iterator?: unknown;
  serializeData(data: Data): Promise<unknown>;
  deserializeData(data: string): Promise<Data | undefined>;
}

interface Keyv6 extends Keyv {
  encode(data: Data): Promise<unknown>;
  decode(data: string): Promise<Data | undefined>;
}

/** What differs between Keyv 5 and Keyv 6. */
export interface Dialect {
  readonly keyv: Keyv;
  /** What Keyv itself would put before a key. */
  readonly keyPrefix: string;
  /** Missing if the adapter cannot list. */
  readonly list: (() => RawRows) | undefined;
  /** Whether a Keyv with another namespace has taken the adapter, which lists by its namespace. */
  isAdapterTaken(): boolean;
  encode(data: Data): Promise<unknown>;
  decode(text: string): Promise<Data | undefined>;
  /** Converts a TTL to what the adapter's `set` takes: a duration in Keyv 5, a time in Keyv 6. */
  expiry(ttl: number): number;
}

export function dialectOf(keyv: unknown): Dialect | undefined {
  if (!isObject(keyv) || !('store' in keyv) || !isObject(keyv.store)) return undefined;
  if ('serializeData' in keyv) return version5(keyv as Keyv5);
  return 'encode' in keyv && 'decode' in keyv ? version6(keyv as Keyv6) : undefined;
}

function version5(keyv: Keyv5): Dialect {
  const { store, namespace } = keyv;
  const list = () => store.iterator?.(store.namespace) ?? (store as unknown as RawRows);
  return {
    keyv,
    keyPrefix: namespace ? `${namespace}:` : '',
    list: keyv.iterator ? list : undefined,
    isAdapterTaken: () => keyv.store.namespace !== keyv.namespace,
    encode: (data) => keyv.serializeData(data),
    decode: (text) => keyv.deserializeData(text),
    expiry: (ttl) => ttl,
  };
}

function version6(keyv: Keyv6): Dialect {
  const { store } = keyv;
  // A wrapper always has an iterator, even if the inner store cannot list, so check the inner one.
  const inner = store.store ?? store;
  const canList = store.iterator && ('iterator' in inner || 'entries' in inner);
  return {
    keyv,
    keyPrefix: '',
    list: canList ? () => store.iterator!() : undefined,
    // Keyv 6 gives no namespace to the adapter that it makes for itself.
    isAdapterTaken: () => !!keyv.store.namespace && keyv.store.namespace !== keyv.namespace,
    encode: (data) => keyv.encode(data),
    decode: (text) => keyv.decode(text),
    expiry: (ttl) => Date.now() + ttl,
  };
}
