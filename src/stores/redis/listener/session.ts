import { messageOf } from '../../../errors';
import { ignore } from '../../../util/promises';
import type { Feed } from '../../backend';
import { mastersOf } from '../cluster';
import { script } from '../drivers/driver';
import { withoutArguments } from '../drivers/errors';
import type { Keys } from '../keys';
import type { Link } from '../link';
import type { Settings } from '../options';
import { Astray, Subscription } from './subscription';

const NOTHING = script('return 0');

export interface Setup {
  link: Link;
  keys: Keys;
  settings: Settings;
  feed: Feed;
}

/** One uninterrupted subscription to every master. Any possible gap ends the session for good. */
export class Session {
  /** Resolves when it ends. */
  readonly ended: Promise<void>;
  readonly #subscriptions: Subscription[] = [];
  #onEnd = ignore;
  #failure: { error: unknown } | undefined;
  #database = 0;

  constructor(private readonly setup: Setup) {
    this.ended = new Promise((resolve) => (this.#onEnd = resolve));
  }

  get epochKeys(): string[] {
    return this.#subscriptions.map(({ key }) => key);
  }

  async open(): Promise<void> {
    const { link, keys, settings, feed } = this.setup;
    const driver = await link.connector.use(async (connected) => connected);
    if (driver.isCluster && !(await driver.refreshSlots(settings.patience)))
      throw new Astray("its Redis client could not refresh the cluster's slots", 'moved');
    this.throwIfEnded();
    this.#database = driver.database ?? 0;
    const masters = mastersOf(driver, keys);
    const echoes = new Echoes(masters.length);
    const subscribed = masters.map(({ address, key }, route) => {
      const subscription = new Subscription(key, settings);
      this.#subscriptions.push(subscription);
      const hear = (message: string) => {
        if (!this.#failure && echoes.isFirst(message, route))
          feed.notice(message.slice(1), message.startsWith('1'));
      };
      const subscriber = driver.subscriber(address, settings.patience);
      return subscription.open(subscriber, keys.channel(this.#database), hear, (error) =>
        this.end(error),
      );
    });
    if (!driver.isCluster) this.#lookForSlots().catch(ignore);
    await Promise.all(subscribed);
  }

  async ping(): Promise<void> {
    await Promise.all(this.#subscriptions.map((subscription) => subscription.ping()));
  }

  /**
   * Resolves once every earlier invalidation message has arrived. The result is `false` if Redis
   * may have lost data without sending one.
   */
  async heartbeat(): Promise<boolean> {
    const { link } = this.setup;
    const all = this.#subscriptions;
    const [, checks] = await Promise.all([
      this.ping(),
      Promise.all(all.map((subscription) => subscription.check(link, all.length))),
      link.connector.use(async ({ database }) => {
        if (database !== this.#database)
          throw new Error('its Redis client has selected another database');
      }),
    ]);
    return checks.every(Boolean);
  }

  throwIfEnded(): void {
    if (this.#failure) throw this.#failure.error;
  }

  /** Ends the session. Returns the error from the first call to this method. */
  end(error: unknown): unknown {
    if (this.#failure) return this.#failure.error;
    this.#failure = { error: withoutArguments(error) };
    for (const subscription of this.#subscriptions) subscription.close();
    this.#onEnd();
    return error;
  }

  /** Probes with keys from two slots, the only way to detect a cluster behind a single endpoint. */
  async #lookForSlots(): Promise<void> {
    const { link, keys } = this.setup;
    try {
      await link.run({
        run: NOTHING,
        keys: [keys.route(0), keys.route(1)],
        args: [],
        isRepeatable: true,
      });
      link.isOneServer = true;
    } catch (error) {
      if (messageOf(error).includes('CROSSSLOT')) link.isOneServer = false;
    }
  }
}

/** The history is cleared at this size. A late duplicate then only drops a near copy. */
const MAX_REMEMBERED = 50_000;

/**
 * Removes duplicate messages. A cluster delivers each message through every master (a route). Each
 * route preserves the publishing master's order, so taking the first copy does too.
 */
class Echoes {
  /** How often each message has arrived by each route. Deleted once the counts are all equal. */
  #counts = new Map<string, number[]>();

  constructor(private readonly routes: number) {}

  isFirst(message: string, route: number): boolean {
    if (this.routes === 1) return true;
    if (this.#counts.size >= MAX_REMEMBERED) this.#counts = new Map();
    const counts = this.#counts.get(message) ?? new Array<number>(this.routes).fill(0);
    const isFirst = Math.max(...counts) < ++counts[route]!;
    if (counts.every((count) => count === counts[0])) this.#counts.delete(message);
    else this.#counts.set(message, counts);
    return isFirst;
  }
}
