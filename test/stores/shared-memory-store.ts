import { current, endOfSpan, endOfState, Store, toCell, transition } from 'runcache-ts/store';
import type { CellState, Command, Feed, StoreBackend } from 'runcache-ts/store';

/** The least that a shared store can be, for testing the two-tier logic with no server. */
export class SharedMemoryStore extends Store {
  readonly cells = new Map<string, CellState>();
  readonly watchers = new Map<string, Map<string, number | undefined>>();
  readonly feeds = new Set<Feed>();
  /**
   * Awaited before each call takes effect, before its `reply`, and before each `notice` arrives.
   * Nodes are numbered as they connect.
   */
  travel: (what: string, node: number) => unknown = () => undefined;
  readonly #deliveries: Promise<unknown>[] = [];

  /** Resolves once a node has heard every notice published so far. */
  async delivered(node: number): Promise<void> {
    await this.#deliveries[node];
  }

  /** The cells and watchers that have not run out. */
  leftovers(): string[] {
    const names = [...new Set([...this.cells.keys(), ...this.watchers.keys()])];
    return names.filter((name) => endOfState(this.#state(name)) > 0 || this.#cell(name).isWatched);
  }

  open(feed: Feed): StoreBackend {
    const node = this.#deliveries.push(Promise.resolve()) - 1;
    const remote: Feed = {
      notice: (...args) => {
        this.#deliveries[node] = this.#deliveries[node]
          .then(() => this.travel('notice', node))
          .then(() => feed.notice(...args));
      },
      vouch: (until) => feed.vouch(until),
      reset: () => feed.reset(),
      error: (error) => feed.error(error),
    };
    this.feeds.add(remote);
    feed.vouch(Infinity);
    const call = async (what: string, task) => {
      await this.travel(what, node);
      const result = task();
      await this.travel('reply', node);
      return result;
    };
    const isAlive = (name) => endOfState(this.#state(name)) > 0;
    return {
      read: (names) => call('read', () => names.map((name) => this.#cell(name))),
      apply: (name, command) => call(command.type, () => this.#apply(name, command)),
      scan: (prefix) =>
        call('scan', () => ({
          items: [...this.cells.keys()].filter((name) => name.startsWith(prefix) && isAlive(name)),
        })),
      watchers: (name) => call('watchers', () => ({ items: [...this.#watchersOf(name).keys()] })),
      catchUp: () => this.delivered(node),
      close: () => void this.feeds.delete(remote),
    };
  }

  #state(name: string) {
    return current(this.cells.get(name) ?? {}, Date.now());
  }

  #watchersOf(name: string) {
    const watchers = this.watchers.get(name) ?? new Map();
    for (const [watcher, endsAt] of watchers) if (endsAt <= Date.now()) watchers.delete(watcher);
    return watchers;
  }

  #cell(name: string) {
    return toCell(this.#state(name), Date.now(), this.#watchersOf(name).size > 0);
  }

  #apply(name: string, command: Command) {
    const now = Date.now();
    const before = this.#cell(name);
    const watchers = this.#watchersOf(name);
    if (command.type === 'watch') watchers.set(command.watcher, endOfSpan(now, command.span));
    if (command.type === 'unwatch') watchers.delete(command.watcher);
    if (watchers.size > 0) this.watchers.set(name, watchers);
    else this.watchers.delete(name);

    const after = transition(this.#state(name), command, now, watchers.size > 0);
    if (!after) return { applied: false, before };
    if (endOfState(after) > 0) this.cells.set(name, after);
    else this.cells.delete(name);
    if ('notice' in command) {
      for (const feed of this.feeds) feed.notice(command.notice, before.head !== undefined);
    }
    return { applied: true, before };
  }
}
