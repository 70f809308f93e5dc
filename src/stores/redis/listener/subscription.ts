import { randomUUID } from 'node:crypto';
import { messageOf } from '../../../errors';
import { ignore } from '../../../util/promises';
import { Watchdog } from '../../watchdog';
import type { Fault } from '../connector';
import { script, type Subscriber } from '../drivers/driver';
import { isClientTimeout } from '../drivers/errors';
import type { Link } from '../link';
import type { Settings } from '../options';

/**
 * Longer than any entry's TTL, or `volatile-ttl` would evict the epoch key first. Closing the cache
 * shortens it.
 */
const EPOCH_LIFE = 10 * 365 * 86_400_000;

// The epoch key disappears when the data does, which reveals the loss. Renewing it is a write, so a
// demoted primary answers READONLY. Other write errors do not matter while the key exists.
const HEARTBEAT = script(`
local fresh, life, ownChannel, topology = unpack(ARGV)
local epoch = redis.call('GET', KEYS[1])
local renewed = epoch and redis.pcall('PEXPIRE', KEYS[1], life) or redis.pcall('SET', KEYS[1], fresh, 'PX', life)
if type(renewed) == 'table' and (renewed.err or ''):find('READONLY') then return renewed end
local subscribers = redis.call('PUBSUB', 'NUMSUB', ownChannel)[2]
if subscribers == 0 and topology == 'sharded' then redis.call('PUBLISH', ownChannel, fresh) end
local cluster = topology == 'cluster' and redis.call('CLUSTER', 'INFO') or ''
return {
  (epoch or fresh) .. ' ' .. (cluster:match('cluster_current_epoch:(%d+)') or ''),
  subscribers,
  tonumber(cluster:match('cluster_size:(%d+)')) or 1,
}`);

/** The command connection is unresponsive, or leads to a different master from the subscription. */
export class Astray extends Error {
  constructor(
    message: string,
    readonly fault: Fault,
  ) {
    super(message);
  }
}

/** A connection that receives one master's invalidation messages. */
export class Subscription {
  readonly #watchdog: Watchdog;
  #subscriber: Subscriber | undefined;
  /**
   * A unique channel. If the command connection's server counts a subscriber on it, both
   * connections lead to the same server. Behind a sharded endpoint they need not, so there the
   * heartbeat publishes a token on it, which must arrive.
   */
  #ownChannel = '';
  #hearToken: (token: string) => void = ignore;
  #epoch: string | undefined;
  #isClosed = false;

  /** `key` is the master's epoch key. */
  constructor(
    readonly key: string,
    { patience }: Settings,
  ) {
    this.#watchdog = new Watchdog(() => patience, 'background');
  }

  async open(
    subscriber: Promise<Subscriber>,
    channel: string,
    hear: (message: string) => void,
    fail: (error: Error) => void,
  ): Promise<void> {
    this.#ownChannel = `${channel}:${randomUUID()}`;
    const subscribe = async () => {
      this.#subscriber = await subscriber;
      if (this.#isClosed) return;
      const channels = [channel, this.#ownChannel];
      await this.#subscriber.subscribe(
        channels,
        (from, message) => (from === channel ? hear(message) : this.#hearToken(message)),
        fail,
      );
    };
    await this.#inTime(subscribe(), 'Redis did not take a subscription');
  }

  /** Resolves once everything that the master has published so far has arrived. */
  async ping(): Promise<void> {
    await this.#inTime(this.#subscriber!.ping(), 'the subscription to Redis did not answer');
  }

  /**
   * Sends a heartbeat. Rejects if we are subscribed to the wrong server, or the number of masters
   * has changed. Resolves `false` if the epoch has changed, which may mean lost data or just a
   * cluster settling its configuration.
   */
  async check(link: Link, masters: number): Promise<boolean> {
    const token = randomUUID();
    const topology = link.isCluster ? 'cluster' : link.isOneServer ? 'single' : 'sharded';
    const heard = new Promise<void>((resolve) => {
      this.#hearToken = (message) => message === token && resolve();
    });
    const args = [token, EPOCH_LIFE, this.#ownChannel, topology];
    const reply = link
      .run<unknown[]>({ run: HEARTBEAT, keys: [this.key], args, isRepeatable: true })
      .catch((error: Error) => {
        if (isClientTimeout(error)) throw new Astray(error.message || 'Redis timed out', 'silent');
        if (!error.message.includes('READONLY')) throw error;
        throw new Astray(messageOf(error.cause ?? error), 'moved');
      });
    const silence = (patience: number) =>
      new Astray(`Redis did not answer a heartbeat within ${patience} ms`, 'silent');
    const [epoch, subscribers, size] = (await this.#watchdog.watch(reply, silence)).map(String);
    if (subscribers === '0') {
      const moved = () => new Astray('Redis has another master now', 'moved');
      if (topology !== 'sharded') throw moved();
      await this.#watchdog.watch(heard, moved);
    }
    if (Number(size) !== masters) throw new Error('the masters of Redis have changed');
    const previous = this.#epoch ?? epoch;
    this.#epoch = epoch;
    return epoch === previous;
  }

  close(): void {
    this.#isClosed = true;
    this.#subscriber?.close();
  }

  #inTime<T>(work: Promise<T>, what: string): Promise<T> {
    return this.#watchdog.watch(work, (patience) => new Error(`${what} within ${patience} ms`));
  }
}
