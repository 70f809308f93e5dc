import { loadPeer } from '../key-value/backend';
import { PAGE_SIZE, type Records } from '../key-value/engine';

interface Snapshot {
  readonly key: string;
  val(): unknown;
  forEach(visit: (child: Snapshot) => void): void;
}

/** Values by path. `null` deletes. */
export type Updates = Record<string, unknown>;

/** At most `limit` keys, from `first` to `last` inclusive. */
interface Range {
  first: string;
  last: string;
  limit: number;
}

type OnError = (error: unknown) => void;

interface Client {
  ref(database: object, path: string): object;
  query(ref: object, ...constraints: object[]): object;
  orderByKey(): object;
  startAt(key: string): object;
  endAt(key: string): object;
  limitToFirst(count: number): object;
  onValue(
    query: object,
    next: (snapshot: Snapshot) => void,
    fail: OnError,
    options?: object,
  ): () => void;
  update(ref: object, values: object): Promise<void>;
  runTransaction(
    ref: object,
    change: (value: unknown) => unknown,
    options: object,
  ): Promise<unknown>;
}

/** Where to resume after a key. `!` sorts before every character that our keys have. */
export function keyAfter(key: string): string {
  return `${key}!`;
}

/** The part of a database under one path. */
export class Tree {
  constructor(
    private readonly client: Client,
    private readonly database: object,
    private readonly root: string,
  ) {}

  static async open(database: object, root: string): Promise<Tree> {
    const client = await loadPeer<Client>(
      'FirebaseStore',
      'firebase',
      import('firebase/database'),
      '9',
      (api) => 'runTransaction' in api,
    );
    return new Tree(client, database, root);
  }

  /** `null` if there is nothing at the path. */
  async get(path: string): Promise<unknown> {
    return (await this.#once(this.#ref(path))).val();
  }

  /** The children whose keys have a prefix, in order. */
  async page(path: string, prefix: string, cursor: unknown): Promise<Records<unknown>> {
    const first = (cursor as string | undefined) ?? prefix;
    const children = await this.children(path, { first, last: `${prefix}~`, limit: PAGE_SIZE });
    const last = children[PAGE_SIZE - 1];
    return { items: children.map(({ value }) => value), cursor: last && keyAfter(last.key) };
  }

  async children(path: string, { first, last, limit }: Range) {
    const client = this.client;
    const query = client.query(
      this.#ref(path),
      client.orderByKey(),
      client.startAt(first),
      client.endAt(last),
      client.limitToFirst(limit),
    );
    const children: { key: string; value: unknown }[] = [];
    const snapshot = await this.#once(query);
    snapshot.forEach((child) => void children.push({ key: child.key, value: child.val() }));
    return children;
  }

  /** Listens to a path, and returns a function that stops. `.info` paths are not under the root. */
  listen(path: string, next: (value: unknown) => void, fail: OnError): () => void {
    const ref = path.startsWith('.info') ? this.client.ref(this.database, path) : this.#ref(path);
    return this.client.onValue(ref, (snapshot) => next(snapshot.val()), fail);
  }

  /** Writes all the paths or none. */
  async update(values: Updates): Promise<void> {
    await this.client.update(this.#ref(''), values);
  }

  async transact(path: string, change: (value: unknown) => unknown): Promise<void> {
    // With `applyLocally`, reads would see a value that the server has not accepted yet.
    await this.client.runTransaction(this.#ref(path), change, { applyLocally: false });
  }

  #ref(path: string): object {
    return this.client.ref(this.database, `${this.root}/${path}`);
  }

  /**
   * Reads with a one-off listener, since `get` falls back on the client's cache if the server
   * fails.
   */
  #once(query: object): Promise<Snapshot> {
    return new Promise((resolve, reject) => {
      this.client.onValue(query, resolve, reject, { onlyOnce: true });
    });
  }
}
