import { RunCacheError } from '../../errors';
import type { Awaitable } from '../../util/promises';
import { PAGE_SIZE, type Records } from '../key-value/engine';
import { Watchdog } from '../watchdog';
import type { Adapter, Dialect, RawRows } from './dialects';

/** Added to each TTL: some backends round down to whole seconds, and read zero as no expiry. */
const TTL_SLACK = 1000;
/** memcached reads a TTL over 30 days as a date, long past. */
const LONGEST_TTL = 30 * 86_400_000;
/** A page of a listing ends after this share of the timeout, however few rows it has. */
const PAGE_TIME = 0.25;
/** Some backends take at most 100 keys in a read. This many keeps each cell's six rows together. */
const ROWS_PER_READ = 96;
/**
 * DynamoDB may cut an answer short at 1 MB, and its adapter reports the rest as missing. Two cells
 * always fit, since a row holds at most 400 KB.
 */
const ROWS_PER_DYNAMODB_READ = 12;

/** The rows under one prefix of a Keyv, as a table of strings. */
export class KeyvTable {
  readonly #start: string;
  /** Extracts our key from a listed key, whatever prefix the adapter has added or stripped. */
  readonly #ownKey: RegExp;
  readonly #watchdog: Watchdog;
  #lastFailure: { error: unknown } | undefined;
  readonly #onError = (error: unknown) => (this.#lastFailure = { error });

  /** A query is abandoned after `timeout`, or it could block its cell for ever. */
  constructor(
    private readonly dialect: Dialect,
    prefix: string,
    private readonly timeout: () => number,
  ) {
    this.#start = `${dialect.keyPrefix}${prefix}:`;
    this.#ownKey = new RegExp(`(?:^|:)${prefix.replaceAll('.', '\\.')}:([0-9a-f]{64}\\.[\\w.]+)$`);
    this.#watchdog = new Watchdog(timeout, 'background');
    dialect.keyv.store.on?.('error', this.#onError);
  }

  async get(keys: string[]): Promise<unknown[]> {
    // DynamoDB refuses a batch that names a key twice.
    const unique = [...new Set(keys)];
    const size = rowsPerRead(this.dialect.keyv.store);
    const batches = [];
    for (let start = 0; start < unique.length; start += size)
      batches.push(this.#getBatch(unique.slice(start, start + size)));
    const values = new Map((await Promise.all(batches)).flat());
    return keys.map((key) => values.get(key));
  }

  async set(key: string, value: string, endsAt: number): Promise<void> {
    const dialect = this.dialect;
    const expires = endsAt === Infinity ? undefined : Math.ceil(endsAt);
    const ttl = Math.max((expires ?? Infinity) - Date.now(), 0) + TTL_SLACK;
    // A backend that cannot list may be memcached, so omit a long TTL and let it evict the row.
    const hasTtl = ttl < (dialect.list ? Infinity : LONGEST_TTL);
    const row = await dialect.encode({ value, expires });
    const answer = await this.#query(() =>
      dialect.keyv.store.set(this.#start + key, row, hasTtl ? dialect.expiry(ttl) : undefined),
    );
    if (answer === false) throw new Error('the Keyv backend refused a write');
  }

  async delete(key: string): Promise<void> {
    await this.#query(() => this.dialect.keyv.store.delete(this.#start + key));
  }

  /** Lists a page of rows, which may be out of date. Skips foreign and just-deleted rows. */
  async page(cursor: unknown): Promise<Records<[key: string, value: unknown]>> {
    const rows = (cursor as AsyncIterator<[string, unknown]> | undefined) ?? this.#list();
    const endsAt = Date.now() + this.timeout() * PAGE_TIME;
    const items: [string, unknown][] = [];
    let count = 0;
    do {
      const row = await this.#query(() => rows.next());
      if (row.done) return { items };
      const key = this.#ownKey.exec(String(row.value[0]))?.[1];
      const value = key && (await this.#valueOf(row.value[1]));
      if (value) items.push([key, value]);
    } while (++count < PAGE_SIZE && Date.now() < endsAt);
    return { items, cursor: rows };
  }

  close(): void {
    this.dialect.keyv.store.off?.('error', this.#onError);
  }

  async #getBatch(keys: string[]): Promise<(readonly [key: string, value: unknown])[]> {
    const { store } = this.dialect.keyv;
    const full = keys.map((key) => this.#start + key);
    const rows = await this.#query(
      () => store.getMany?.(full) ?? Promise.all(full.map(async (key) => store.get(key))),
    );
    return Promise.all(keys.map(async (key, at) => [key, await this.#valueOf(rows[at])] as const));
  }

  #list(): AsyncIterator<[string, unknown]> {
    const { list } = this.dialect;
    if (!list) {
      const message =
        'This Keyv backend cannot list its keys, which patterns, listings and `flush` need';
      throw new RunCacheError('UNSUPPORTED', message);
    }
    if (this.dialect.isAdapterTaken()) {
      const message =
        'This Keyv cannot list its keys, since a Keyv with another namespace shares its adapter. Give each its own';
      throw new RunCacheError('UNSUPPORTED', message);
    }
    return iterate(list());
  }

  async #valueOf(row: unknown): Promise<unknown> {
    const data = typeof row === 'string' ? await this.dialect.decode(row) : row;
    return (data as { value?: unknown } | null | undefined)?.value;
  }

  /** Some adapters report a failure only by an event, and answer as if there were no such row. */
  async #query<T>(call: () => Awaitable<T>): Promise<T> {
    const known = this.#lastFailure;
    const answer = await this.#watchdog.watch(Promise.resolve(call()));
    if (this.#lastFailure !== known) throw this.#lastFailure!.error;
    return answer;
  }
}

function rowsPerRead(adapter: Adapter): number {
  const isDynamoDb = (adapter.store?.opts ?? adapter.opts)?.dialect === 'dynamo';
  return isDynamoDb ? ROWS_PER_DYNAMODB_READ : ROWS_PER_READ;
}

async function* iterate(rows: RawRows): AsyncGenerator<[string, unknown]> {
  yield* rows;
}
