import { promisify } from 'node:util';
import { deflate, inflate } from 'node:zlib';
import { StoreError } from '../../errors';
import type { Edit } from '../key-value/edit';
import { PAGE_SIZE, type Audience, type Engine, type Records } from '../key-value/engine';
import {
  decode,
  encode,
  isEmpty,
  unreadable,
  type CellRecord,
  type WatcherRecord,
} from '../key-value/records';
import { Connection, type Write } from './connection';
import { describeFailure, prepareDatabase } from './database';

const WATCHERS = 'runcache/w/';
const cellKey = (name: string) => `runcache/c/${name}`;
// NUL is a safe separator, since cell names contain no control characters.
const watcherKey = (name: string, watcher: string) => `${WATCHERS}${name}\0${watcher}`;
/** Sorts after any UTF-8 text. */
const LAST = Uint8Array.of(0xff);
const COMPRESS_FROM = 1024;
const OPEN_BRACE = 0x7b;

export class RocksDbEngine implements Engine {
  constructor(private readonly connection: Connection) {}

  static async open(path: string, audience: Audience): Promise<Engine> {
    const open = await prepareDatabase(path);
    const database = await open({ readOnly: false }).catch((cause: unknown) => {
      throw new StoreError(`RocksDB could not open ${path}: ${describeFailure(cause)}`, { cause });
    });
    return new RocksDbEngine(new Connection(database, open, () => audience.missed()));
  }

  now(): number {
    return Date.now();
  }

  read(names: string[]): Promise<CellRecord[]> {
    return Promise.all(names.map((name) => this.#cell(name)));
  }

  async commit(edits: Edit[]): Promise<void> {
    await this.connection.makeWritable();
    const planned = await Promise.all(edits.map((edit) => edit.attempt(() => this.#plan(edit))));
    const writes = planned.flatMap((some) => some ?? []);
    if (writes.length > 0) await this.connection.write(writes);
  }

  cells(prefix: string, cursor: unknown): Promise<Records<CellRecord>> {
    return this.#page(cellKey(prefix), cursor);
  }

  watchers(name: string | undefined, cursor: unknown): Promise<Records<WatcherRecord>> {
    return this.#page(name === undefined ? WATCHERS : watcherKey(name, ''), cursor);
  }

  close(): Promise<void> {
    return this.connection.close();
  }

  async #get<T>(key: string): Promise<T | undefined> {
    const bytes = await this.connection.reader.get(key);
    return bytes ? unpack<T>(bytes) : undefined;
  }

  async #cell(name: string): Promise<CellRecord> {
    return (await this.#get<CellRecord>(cellKey(name))) ?? { name };
  }

  async #plan(edit: Edit): Promise<Write[]> {
    const { name } = edit;
    const [stored, listed] = await Promise.all([
      this.#cell(name),
      edit.lookUp((watcher) => this.#get(watcherKey(name, watcher))),
    ]);
    const { record, watchers, isChanged } = edit.run(stored, listed, this.now());
    if (!isChanged) return [];
    const writes: Write[] = [[cellKey(name), isEmpty(record) ? undefined : await pack(record)]];
    for (const [watcher, one] of watchers)
      writes.push([watcherKey(name, watcher), one && (await pack(one))]);
    return writes;
  }

  async #page<T>(prefix: string, cursor: unknown): Promise<Records<T>> {
    const start = cursor ? { gt: cursor } : { gte: prefix };
    const range = { ...start, lt: Buffer.concat([Buffer.from(prefix), LAST]), limit: PAGE_SIZE };
    const rows = [];
    const { reader } = this.connection;
    for await (const row of reader.iterator({ ...range, capacity: 64 })) rows.push(row);
    const items = await Promise.all(rows.map(({ value }) => unpack<T>(value)));
    return { items, cursor: rows[PAGE_SIZE - 1]?.key };
  }
}

/** The prebuilt RocksDB has no option for compression, so records are compressed here. */
async function pack(record: object): Promise<Buffer> {
  const plain = Buffer.from(encode(record));
  if (plain.length < COMPRESS_FROM) return plain;
  const small = await promisify(deflate)(plain, { level: 1 });
  return small.length < plain.length ? small : plain;
}

async function unpack<T>(bytes: Buffer): Promise<T> {
  if (bytes[0] === OPEN_BRACE) return decode(bytes.toString());
  const plain = await promisify(inflate)(bytes).catch((cause: unknown) => {
    throw unreadable(cause);
  });
  return decode(plain.toString());
}
