import { ignore } from '../../util/promises';
import { StoreRefusal } from '../failures';
import { describeFailure, isLocked, type Database, type OpenDatabase } from './database';

/** The least time between a failed attempt to reopen and the next. Each replays the log. */
const REOPEN_INTERVAL = 1000;

export type Write = [key: string, value: Buffer | undefined];

/**
 * An open database that outlasts I/O errors. After one, RocksDB refuses every write until it is
 * reopened, so the next write reopens it. A read-only instance serves reads meanwhile.
 */
export class Connection {
  #database: Database;
  #isReadOnly = false;
  #isDisplaced = false;
  /** Set from a failed write until the database has been reopened. */
  #failure: { cause: unknown; retryAt: number } | undefined;
  #reopening: Promise<void> | undefined;
  readonly #writes = new Set<Promise<void>>();

  constructor(
    database: Database,
    private readonly open: OpenDatabase,
    private readonly onReopen: () => void,
  ) {
    this.#database = database;
  }

  /** The instance to read from. Do not keep it across an `await`. */
  get reader(): Pick<Database, 'get' | 'iterator'> {
    // A read-only instance holds no lock, and misses the changes of a store that has taken it.
    if (this.#isDisplaced) throw refusal(this.#failure?.cause);
    return this.#database;
  }

  /**
   * Reopens the database if it needs that, or throws. Call it before reading what a change depends
   * on: a write that failed may be in the log all the same, and appear on reopening.
   */
  async makeWritable(): Promise<void> {
    if (this.#failure && Date.now() >= this.#failure.retryAt)
      await (this.#reopening ??= this.#reopen().finally(() => (this.#reopening = undefined)));
    if (this.#failure) throw refusal(this.#failure.cause);
  }

  /** Applies all the writes or none. */
  async write(writes: Write[]): Promise<void> {
    if (this.#failure) throw refusal(this.#failure.cause);
    const writing = writeBatch(this.#database, writes);
    this.#writes.add(writing);
    try {
      await writing;
    } catch (cause) {
      this.#failure ??= { cause, retryAt: 0 };
      throw refusal(cause);
    } finally {
      this.#writes.delete(writing);
    }
  }

  close(): Promise<void> {
    return this.#database.close();
  }

  async #reopen(): Promise<void> {
    // A read-only instance sees only what was written before it opened.
    await Promise.allSettled(this.#writes);
    try {
      if (!this.#isReadOnly) await this.#switchTo({ readOnly: true });
      await this.#switchTo({ readOnly: false });
      this.#failure = undefined;
      this.#isDisplaced = false;
    } catch (cause) {
      this.#failure = { cause, retryAt: Date.now() + REOPEN_INTERVAL };
      this.#isDisplaced ||= isLocked(cause);
    }
  }

  async #switchTo(options: { readOnly: boolean }): Promise<void> {
    const old = this.#database;
    this.#database = await this.open(options);
    this.#isReadOnly = options.readOnly;
    this.onReopen();
    // Closing waits for its reads. It may report the I/O error again, but still frees the lock.
    await old.close().catch(ignore);
  }
}

async function writeBatch(database: Database, writes: Write[]): Promise<void> {
  const batch = database.write();
  try {
    for (const [key, value] of writes) {
      if (value) batch.tryPut(key, value);
      else batch.tryDelete(key);
    }
    await batch.flush();
  } finally {
    batch.destroy();
  }
}

/** A refusal leaves the circuit breaker closed, so reads go on. */
function refusal(cause: unknown): StoreRefusal {
  return new StoreRefusal(`RocksDB cannot write: ${describeFailure(cause)}`, { cause });
}
