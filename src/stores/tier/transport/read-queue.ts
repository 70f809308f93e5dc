import type { Spec } from '../../../entries/entry';
import type { Access } from '../../../entries/tier';
import type { NearCache } from '../near-cache/near-cache';
import { KEY, nameOf } from '../records/names';
import type { StoredEntry } from '../records/stored-entry';
import { MAX_BYTES } from './window';

/** The most cells asked for in one call, so that each call can meet the timeout. */
const MAX_BATCH = 500;

interface Reader {
  resolve(entry: StoredEntry | undefined | Promise<StoredEntry | undefined>): void;
  reject(error: unknown): void;
}

/** One read of a key from the store, and everyone who waits for it. */
export interface Read {
  readonly key: string;
  readonly name: string;
  readonly readers: Reader[];
  access: Access;
  /** The options of the first read-through caller, which will load the key on a miss. */
  readThrough?: Spec;
}

/** Batches the reads of one tick, and merges reads of the same key. */
export class ReadQueue {
  /** A moving estimate of the size of recently read values. */
  bytesPerRead = 0;
  #queued = new Map<string, Read>();
  readonly #sent = new Map<string, Read>();
  /** Reads that are waiting for an in-flight read of the same key. */
  readonly #followers = new Map<string, Read>();

  /** For each read, `send` must resolve its readers and call `answered`, or else call `failed`. */
  constructor(
    private readonly send: (reads: Read[]) => void,
    private readonly near: NearCache,
  ) {}

  /** Reads what the store holds now. Rejects if the store fails. */
  fetch(key: string, access: Access = 'look'): Promise<StoredEntry | undefined> {
    return this.#join(this.#queue(nameOf(KEY, key), key), access);
  }

  /**
   * Like `fetch`, but first waits for any in-flight read of the key. That reply may be too old to
   * share, so this takes the near copy that it leaves or, if there is none, reads again.
   */
  share(name: string, key: string, access: Access = 'look', readThrough?: Spec) {
    const mustWait = this.#sent.has(name) && !this.#queued.has(name);
    const read = mustWait ? readIn(this.#followers, name, key) : this.#queue(name, key);
    read.readThrough ??= readThrough;
    return this.#join(read, access);
  }

  /** Call before changing a cell: sends the queued reads, which must not see the change. */
  sendBefore(name: string): void {
    const follower = this.#takeFollower(name);
    if (follower) this.#requeue(follower);
    this.#flush();
  }

  /** The largest value, in bytes, that a batch of this size may return for each key. */
  allowance(batchSize: number): number {
    return Math.ceil(Math.max(MAX_BYTES / 2 / batchSize, 2 * this.bytesPerRead));
  }

  noteSize(bytes: number): void {
    this.bytesPerRead = Math.round(Math.max(bytes / 4, this.bytesPerRead * 0.98 + bytes * 0.02));
  }

  answered(read: Read): void {
    const follower = this.#end(read);
    if (!follower) return;
    const { key, readers, access } = follower;
    if (!this.near.get(key)) this.#requeue(follower);
    else for (const reader of readers) reader.resolve(this.near.get(key, access));
  }

  failed(read: Read, error: unknown): void {
    const readers = [...read.readers, ...(this.#end(read)?.readers ?? [])];
    for (const reader of readers) reader.reject(error);
  }

  /** Returns the read that was waiting for this one, if any. */
  #end(read: Read): Read | undefined {
    if (this.#sent.get(read.name) !== read) return undefined;
    this.#sent.delete(read.name);
    return this.#takeFollower(read.name);
  }

  #join(read: Read, access: Access): Promise<StoredEntry | undefined> {
    if (access === 'use') read.access = access;
    return new Promise((resolve, reject) => read.readers.push({ resolve, reject }));
  }

  #queue(name: string, key: string): Read {
    if (this.#queued.size === 0) void Promise.resolve().then(() => this.#flush());
    return readIn(this.#queued, name, key);
  }

  #requeue({ name, key, readers, access, readThrough }: Read): void {
    const read = this.#queue(name, key);
    for (const reader of readers) read.readers.push(reader);
    if (access === 'use') read.access = access;
    read.readThrough ??= readThrough;
  }

  #takeFollower(name: string): Read | undefined {
    const follower = this.#followers.size > 0 ? this.#followers.get(name) : undefined;
    if (follower) this.#followers.delete(name);
    return follower;
  }

  #flush(): void {
    if (this.#queued.size === 0) return;
    const reads = [...this.#queued.values()];
    this.#queued = new Map();
    for (const read of reads) this.#sent.set(read.name, read);
    const size = Math.min(Math.ceil(MAX_BYTES / 2 / this.bytesPerRead), MAX_BATCH);
    for (let start = 0; start < reads.length; start += size)
      this.send(reads.slice(start, start + size));
  }
}

function readIn(reads: Map<string, Read>, name: string, key: string): Read {
  let read = reads.get(name);
  if (!read)
    reads.set(name, (read = { key, name, readers: [], access: 'look', readThrough: undefined }));
  return read;
}
