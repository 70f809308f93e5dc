import { randomUUID } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import type { Redis } from 'ioredis';
import { withDeadline } from '../../time/timer';
import { copyOf, hangUp } from './clients';
import type { Link } from './link';
import type { Settings } from './options';
import { script } from './script';

/** How many of the longest silences an epoch key outlasts its last heartbeat by. */
const EPOCH_LIFE = 5;

// The epoch key goes when the data does. Renewing it is a write, which a demoted primary refuses.
const HEARTBEAT = script(`
local fresh, life, ownChannel, isCluster = unpack(ARGV)
if redis.call('PEXPIRE', KEYS[1], life) == 0 then redis.call('SET', KEYS[1], fresh, 'PX', life) end
local cluster = isCluster and redis.call('CLUSTER', 'INFO') or ''
return {
  redis.call('GET', KEYS[1]) .. ' ' .. (cluster:match('cluster_current_epoch:(%d+)') or ''),
  redis.call('PUBSUB', 'NUMSUB', ownChannel)[2],
  tonumber(cluster:match('cluster_size:(%d+)')) or 1,
}`);

/** The connection for calls is silent, or does not lead to the master that the subscription does. */
export class Astray extends Error {}

/** A connection that hears one master's notices. */
export class Subscription {
  readonly #subscriber: Redis;
  readonly #settings: Settings;
  readonly #key: string;
  /** Nothing is published on it. A server that counts a subscriber there is the one that this hears. */
  #ownChannel = '';
  #epoch: string | undefined;

  constructor(node: Redis, key: string, settings: Settings) {
    this.#subscriber = copyOf(node, settings.patience);
    this.#settings = settings;
    this.#key = key;
  }

  async open(channel: string, hear: (message: string) => void, fail: (error: Error) => void) {
    const subscriber = this.#subscriber;
    this.#ownChannel = `${channel}:${randomUUID()}`;
    subscriber.on('message', (from: string, message: string) => from === channel && hear(message));
    subscriber.on('error', fail);
    subscriber.on('close', () => fail(new Error('the subscription to Redis was cut')));
    const subscribed = subscriber
      .connect()
      .then(() => subscriber.subscribe(channel, this.#ownChannel));
    await this.#inTime(subscribed, Error, 'Redis did not take a subscription');
    subscriber.stream.unref();
  }

  /** Resolves once all that the master has published so far has been heard. */
  async ping(): Promise<void> {
    await this.#inTime(this.#subscriber.ping(), Error, 'the subscription to Redis did not answer');
  }

  /**
   * Rejects unless this still hears one of that many masters. Resolves `false` if the epoch has
   * moved, which may mean lost data, or only a long pause or a cluster settling its configuration.
   */
  async check(link: Link, masters: number, isCluster: boolean): Promise<boolean> {
    const args = [randomUUID(), Math.ceil(this.#settings.patience * EPOCH_LIFE), this.#ownChannel];
    if (isCluster) args.push('cluster');
    const reply = link
      .run<unknown[]>({ script: HEARTBEAT, keys: [this.#key], args })
      .catch((error: Error) => {
        throw error.message.startsWith('READONLY') ? new Astray(error.message) : error;
      });
    const answer = await this.#inTime(reply, Astray, 'Redis did not answer a heartbeat');
    const [epoch, subscribers, size] = answer.map(String);
    if (subscribers === '0') throw new Astray('Redis has another master now');
    if (Number(size) !== masters) throw new Error('the masters of Redis have changed');
    const previous = this.#epoch ?? epoch;
    this.#epoch = epoch;
    return epoch === previous;
  }

  close(): void {
    hangUp(this.#subscriber);
  }

  #inTime<T>(work: Promise<T>, Failure: new (message: string) => Error, what: string) {
    const { patience } = this.#settings;
    const giveUp = async () => {
      // If it was this process that stalled, the answer is waiting to be read.
      await setImmediate();
      throw new Failure(`${what} within ${patience} ms`);
    };
    return withDeadline(work, patience, giveUp, false);
  }
}
