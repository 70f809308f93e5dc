import { setMaxListeners } from 'node:events';
import { ignore } from '../../../util/promises';
import { slotOf } from '../keys';
import type { Argument, Attempt, Call, Driver, Script, Subscriber } from './driver';
import { asFailure, CutOff, Unsent } from './errors';
import { copyOf, epochOf, hangUp, hangUpCluster, optionsFor } from './node-redis-connections';
import { Discovery } from './node-redis-discovery';
import type { Cluster, CommandOptions, CreateClient, Single } from './node-redis-types';

/** Returns bulk strings as Buffers. The key is their RESP type byte, `$`. */
const AS_BUFFERS = { 36: Buffer };
const UNSENT = /^The (command was aborted|client is (offline|closed))/;
const UNKNOWN_NODE = /^Cannot find node (\S+)/;
const CUT_OFF = /^(Socket closed unexpectedly|Disconnects client)|\b(ECONNRESET|EPIPE)\b/;

/** Per-connection state. */
interface Wire {
  readonly epoch: number;
  readonly scripts: Set<Script>;
  database?: number;
}

export class NodeRedisDriver implements Driver {
  readonly isCluster: boolean;
  readonly #wires = new WeakMap<object, Wire>();
  readonly #discovery: Discovery;
  /** The database of the latest connection that confirmed one. */
  #lastDatabase: number | undefined;
  #hasOpened: boolean;
  #isOwn = false;
  #hasFailed = false;
  #unanswered = 0;

  constructor(
    private readonly client: Single | Cluster,
    private readonly onClose: () => void = ignore,
  ) {
    this.isCluster = 'nodeClient' in client;
    this.#hasOpened = client.isOpen || (this.#single.socketEpoch ?? 0) > 0;
    this.#discovery = new Discovery(this.#cluster);
  }

  static dial(createClient: CreateClient, url: string): Driver {
    return new NodeRedisDriver(createClient(optionsFor(url)));
  }

  get keyPrefix(): string {
    return String((this.#single.options ?? this.#cluster._options)?.keyPrefix ?? '');
  }

  get state(): Driver['state'] {
    const { isOpen, isReady } = this.client;
    this.#hasOpened ||= isOpen;
    if (!isOpen || this.#hasFailed) return this.#hasOpened ? 'closed' : 'unopened';
    return (isReady ?? this.#cluster.masters.length > 0) ? 'ready' : 'connecting';
  }

  get database(): number | undefined {
    return this.isCluster ? 0 : this.#wireOf(this.#single).database;
  }

  /** The client does not track `select`, so ask Redis. If it refuses, use the client's options. */
  async confirmDatabase(): Promise<void> {
    const wire = this.#wireOf(this.#single);
    const call = { run: 'CLIENT', keys: [], args: ['INFO'] };
    const info = await this.send(call, Infinity).catch(ignore);
    const reported = /\bdb=(\d+)/.exec(String(info))?.[1];
    wire.database = this.#lastDatabase = Number(
      reported ?? this.#lastDatabase ?? this.#single.options?.database ?? 0,
    );
  }

  /** Connects only our own client. Connecting the user's would make their own `connect` throw. */
  async connect(): Promise<unknown> {
    if (!this.#isOwn) throw new Error('its client has not been connected: call `connect()`');
    this.#hasOpened = true;
    return this.client.connect();
  }

  async send<T>(call: Call, deadline: number, attempt: Attempt = 'first'): Promise<T> {
    const { run, keys, args } = call;
    const wire = (call.connection = this.#wireFor(keys[0]));
    const isKnown = typeof run === 'string' || (attempt === 'first' && wire.scripts.has(run));
    // Send the source on first use instead of after NOSCRIPT: that keeps calls in order and saves a
    // round trip.
    if (!isKnown) wire.scripts.add(run);
    const start =
      typeof run === 'string'
        ? [run]
        : [isKnown ? 'EVALSHA' : 'EVAL', isKnown ? run.sha : run.source, keys.length];
    if (this.#unanswered++ === 0 && this.#idles) this.#single.ref();
    try {
      return (await this.#write(call, [...start, ...keys, ...args], deadline)) as T;
    } catch (error) {
      const { message } = error as Error;
      if (message.startsWith('NOSCRIPT') && attempt === 'first')
        return await this.send(call, deadline, 'retry');
      if (UNSENT.test(message)) throw new Unsent('Redis could not be reached in time');
      throw CUT_OFF.test(message) ? cutOff(error as Error) : asFailure(error as Error);
    } finally {
      if (--this.#unanswered === 0 && this.#idles) this.#single.unref();
    }
  }

  ownerOf(slot: number): string | undefined {
    return this.#cluster.slots[slot]?.master.address;
  }

  refreshSlots(patience: number): Promise<boolean> {
    return this.#discovery.refresh(patience);
  }

  copy(): Driver {
    if (!this.isCluster) return new NodeRedisDriver(copyOf(this.#single, this.#lastDatabase));
    const closing = new AbortController();
    // Every connection to a root node listens to it.
    setMaxListeners(0, closing.signal);
    return new NodeRedisDriver(this.#discovery.copy(closing.signal), () => closing.abort());
  }

  async subscriber(address: string | undefined): Promise<Subscriber> {
    const client = copyOf(this.isCluster ? await this.#nodeAt(address) : this.#single);
    client.on('error', ignore);
    return {
      async subscribe(channels, hear, fail) {
        client.on('error', fail);
        await client.connect();
        await client.subscribe(channels, (message, channel) => hear(channel, message));
        client.unref();
      },
      ping: () => client.ping(),
      close: () => hangUp(client),
    };
  }

  adopt(onError: (error: unknown) => void): void {
    this.client.on('error', (error) => {
      // Version 5 still reports `isOpen` after losing a connection that it will not retry.
      this.#hasFailed = !this.isCluster && !this.client.isReady;
      onError(error);
    });
    this.#isOwn = true;
  }

  close(): void {
    if (this.isCluster) hangUpCluster(this.#cluster);
    else hangUp(this.#single);
    this.onClose();
  }

  /** An offline client queues calls, so an abort signal withdraws them at the deadline. */
  #write({ keys, isRepeatable }: Call, command: Argument[], deadline: number): Promise<unknown> {
    const args = command.map((arg) => (typeof arg === 'number' ? String(arg) : arg));
    const needsSignal = deadline < Infinity && (!isRepeatable || this.isCluster);
    const left = Math.max(Math.ceil(deadline - performance.now()), 0);
    const abortSignal = needsSignal ? AbortSignal.timeout(left) : undefined;
    const options = { typeMapping: AS_BUFFERS, abortSignal };
    if (!this.isCluster) return this.#single.sendCommand(args, options);
    const isReadonly = false;
    return this.#cluster.sendCommand(keys[0], isReadonly, args, options).catch((error: Error) => {
      const address = UNKNOWN_NODE.exec(error.message)?.[1];
      if (!address) throw error;
      return this.#askNewcomer(address, args, options);
    });
  }

  /**
   * Sends a call on a temporary connection, since the client cannot follow a redirection to a
   * master that is importing its first slot.
   */
  async #askNewcomer(address: string, args: (string | Buffer)[], options: CommandOptions) {
    const map = this.#cluster._options?.nodeAddressMap;
    const colon = address.lastIndexOf(':');
    const place = (typeof map === 'function' ? map(address) : map?.[address]) ?? {
      host: address.slice(0, colon),
      port: Number(address.slice(colon + 1)),
    };
    const known = await this.#nodeAt(this.#cluster.masters[0]?.address);
    const client = copyOf(known, 0, place);
    client.on('error', ignore);
    if (options.abortSignal?.aborted) throw new Unsent('Redis could not be reached in time');
    options.abortSignal?.addEventListener('abort', () => hangUp(client));
    try {
      await client.connect();
      const asked = [client.sendCommand(['ASKING']), client.sendCommand(args, options)];
      return (await Promise.all(asked))[1];
    } finally {
      hangUp(client);
    }
  }

  async #nodeAt(address: string | undefined): Promise<Single> {
    const node = this.#cluster.masters.find((master) => master.address === address);
    if (!node) throw new Error(`the Redis master at ${address} cannot be reached`);
    return node.client ?? this.#cluster.nodeClient(node);
  }

  #wireFor(key = ''): Wire {
    if (!this.isCluster) return this.#wireOf(this.#single);
    return this.#wireOf(this.#cluster.slots[slotOf(key)]?.master.client ?? this.#single);
  }

  #wireOf(client: Single): Wire {
    const known = this.#wires.get(client);
    const epoch = epochOf(client);
    if (known?.epoch === epoch) return known;
    const wire = { epoch, scripts: new Set<Script>() };
    this.#wires.set(client, wire);
    return wire;
  }

  get #idles(): boolean {
    return this.#isOwn && !this.isCluster;
  }

  get #single(): Single {
    return this.client as Single;
  }

  get #cluster(): Cluster {
    return this.client as Cluster;
  }
}

const cutOffs = new WeakMap<Error, CutOff>();

/** Gives all the calls of one lost connection the same error, so the breaker counts it once. */
function cutOff(cause: Error): CutOff {
  const error = cutOffs.get(cause) ?? new CutOff();
  cutOffs.set(cause, error);
  return error;
}
