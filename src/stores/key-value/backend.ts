import { RunCacheError } from '../../errors';
import { parseObject } from '../../util/arguments';
import { ignore } from '../../util/promises';
import type { Feed, StoreBackend } from '../backend';
import { endOfState, toCell } from '../cell-state';
import type { Audience, Engine } from './engine';
import { Reclaimer } from './reclaimer';
import { endOf, live } from './records';
import { Rounds } from './rounds';

/** Used if the feed has no `timeout`. */
const DEFAULT_TIMEOUT = 10_000;
/** Few enough commands for one round to finish well within a timeout. */
const MAX_IN_FLIGHT = 256;

interface Session {
  engine: Engine;
  rounds: Rounds;
  reclaimer: Reclaimer;
}

/** The backend of every key-value store. Its engine is open while any cache is attached. */
export class KeyValueBackend implements Audience {
  readonly #start: (audience: Audience) => Promise<Engine>;
  readonly #feeds = new Set<Feed>();
  #session: Promise<Session> | undefined;
  #closing: Promise<void> | undefined;

  constructor(start: (audience: Audience) => Promise<Engine>) {
    this.#start = start;
  }

  open(feed: Feed): StoreBackend {
    this.#feeds.add(feed);
    feed.vouch(Infinity);
    const session = () =>
      this.#feeds.has(feed) ? this.#connect() : Promise.reject(new Error('it is closed'));

    return {
      maxInFlight: MAX_IN_FLIGHT,
      start: session,
      async read(names) {
        const { engine } = await session();
        const records = await engine.read(names);
        const now = engine.now();
        return records.map((record) => {
          const state = live(record, now);
          return Object.assign(toCell(state, now, !!state.tally), { revokedAt: record.revokedAt });
        });
      },
      async apply(name, command) {
        const { rounds, reclaimer } = await session();
        reclaimer.noteCommand();
        return (await rounds.add(name, command))!;
      },
      async scan(prefix, from) {
        const { engine } = await session();
        const { items, cursor } = await engine.cells(prefix, from);
        const names = items
          .filter((one) => endOfState(live(one, engine.now())) > 0)
          .map(({ name }) => name);
        return { items: names.filter((name) => name.startsWith(prefix)), cursor };
      },
      async watchers(name, from) {
        const { engine } = await session();
        const { items, cursor } = await engine.watchers(name, from);
        const lasting = items.filter((one) => endOf(one) > engine.now());
        return { items: lasting.map(({ watcher }) => watcher), cursor };
      },
      catchUp: async () => (await session()).engine.catchUp?.(),
      close: () => this.#leave(feed),
    };
  }

  notice(text: string, hadEntry: boolean): void {
    for (const feed of this.#feeds) feed.notice(text, hadEntry);
  }

  error(error: unknown): void {
    for (const feed of this.#feeds) feed.error(error);
  }

  timeout(): number {
    const timeouts = [...this.#feeds].map((feed) => feed.timeout?.() ?? DEFAULT_TIMEOUT);
    return timeouts.length > 0 ? Math.max(...timeouts) : DEFAULT_TIMEOUT;
  }

  missed(): void {
    for (const feed of this.#feeds) {
      feed.reset();
      feed.vouch(Infinity);
    }
  }

  #connect(): Promise<Session> {
    if (this.#session) return this.#session;
    const session = this.#begin();
    // Forget a failed connection, so that the next call tries again.
    session.catch(() => this.#session === session && (this.#session = undefined));
    return (this.#session = session);
  }

  async #begin(): Promise<Session> {
    await this.#closing?.catch(ignore);
    const engine = await this.#start(this);
    const rounds = new Rounds(engine, this);
    return {
      engine,
      rounds,
      reclaimer: new Reclaimer(engine, rounds, (error) => this.error(error)),
    };
  }

  async #leave(feed: Feed): Promise<void> {
    const session = this.#session;
    if (!this.#feeds.delete(feed) || this.#feeds.size > 0 || !session) return;
    this.#session = undefined;
    await (this.#closing = session.then(end, ignore));
  }
}

async function end({ engine, rounds, reclaimer }: Session): Promise<void> {
  await reclaimer.stop();
  await rounds.finished();
  await engine.close();
}

export function parseOptions<T>(store: string, options: T, ...known: (keyof T & string)[]): T {
  const names = Object.keys(parseObject('options', options));
  const unknown = names.find((name) => !(known as string[]).includes(name));
  if (unknown === undefined) return options;
  throw new RunCacheError('INVALID_ARGUMENT', `${store} has no option \`${unknown}\``);
}

/** Loads a peer dependency. Throws if it is missing, or `isUsable` finds it too old. */
export async function loadPeer<T>(
  store: string,
  peer: string,
  loading: Promise<unknown>,
  oldest: string,
  isUsable: (peer: T) => boolean,
) {
  const loaded = (await loading.catch((cause: unknown) => {
    const message = `${store} could not load ${peer}. Install it with \`npm install ${peer}\`.`;
    throw new RunCacheError('UNSUPPORTED', message, { cause });
  })) as { default?: T };
  const api = (loaded.default ?? loaded) as T;
  if (isUsable(api)) return api;
  throw new RunCacheError(
    'UNSUPPORTED',
    `${store} cannot work with this ${peer}: it needs ${oldest} or later`,
  );
}
