import { ignore } from '../awaitable';
import type { Serializer } from '../encoding/record';
import type { Memory } from '../entries/memory';
import { RunCacheError, wrapped, type ErrorCode } from '../errors';
import type { EventBus } from '../events/event-bus';
import type { Pipeline } from '../middleware/pipeline';
import type { StorageAdapter } from './adapter';
import { parseSnapshotText, readSnapshot, writeSnapshot, type Codec } from './format';

export interface StorageHost {
  readonly memory: Memory;
  readonly pipeline: Pipeline;
  readonly settings: { readonly serializer?: Serializer };
  readonly bus: EventBus;
}

/** One adapter's time with a cache. Its saves and loads run one at a time, in call order. */
export class Storage {
  readonly adapter: StorageAdapter;
  /** Where failures go. `shutdown` swaps it, to report after the listeners are cleared. */
  bus: EventBus;
  /** Another adapter has taken over, so nothing more is read or written. */
  isReplaced = false;
  /** The cache has shut down, so a load that ends now is dropped. */
  isClosed = false;
  /** Settles when all that has been queued is done. */
  idle: Promise<unknown>;
  readonly #host: StorageHost;
  /** Memory has what the adapter holds, or the application has chosen to overwrite it. */
  #mayOverwrite = false;
  #hasWarned = false;
  /** The version of memory that the adapter holds. */
  #savedVersion: number;

  constructor(host: StorageHost, adapter: StorageAdapter, after: Promise<unknown>) {
    this.#host = host;
    this.adapter = adapter;
    this.bus = host.bus;
    this.idle = after;
    this.#savedVersion = host.memory.entries.table.size > 0 ? -1 : host.memory.version;
  }

  get hasChanges(): boolean {
    return this.#savedVersion !== this.#host.memory.version;
  }

  /** Takes the snapshot at once, so that it holds what was called before, and nothing after. */
  async save(isAutomatic?: boolean): Promise<boolean> {
    const { memory, pipeline } = this.#host;
    const { chain } = pipeline;
    const version = memory.version;
    const text = writeSnapshot(memory, this.#codec());
    let saved = false;
    const write = async (output: unknown) => {
      const encoded = parseSnapshotText(output);
      if (this.isReplaced) return;
      await this.#attempt('STORAGE_FAILED', 'save', () => this.adapter.save(encoded));
      this.#savedVersion = version;
      saved = this.#mayOverwrite = true;
      return encoded;
    };
    await this.#enqueue(async () => {
      // Only now is it known whether an earlier save of the same entries has worked.
      if (isAutomatic && this.#savedVersion === version) return;
      if (isAutomatic && !this.#mayOverwrite && !(await this.#isVacant())) return;
      await pipeline.runSnapshot(chain, 'save', text, write);
    });
    return saved;
  }

  /** Saves if there is anything to save, and reports a failure rather than reject. */
  async saveChanges(): Promise<void> {
    if (this.hasChanges) await this.save(true).catch((error) => this.bus.report(error));
  }

  async load(): Promise<boolean> {
    const { memory, pipeline } = this.#host;
    let loaded = false;
    const restore = (text: unknown) =>
      this.#attempt('BAD_SNAPSHOT', 'load', () => {
        if (!text || this.isReplaced || this.isClosed) return text;
        const hadChanges = this.hasChanges;
        memory.restore(readSnapshot(parseSnapshotText(text), memory, this.#codec()));
        if (!hadChanges) this.#savedVersion = memory.version;
        loaded = this.#mayOverwrite = true;
        return text;
      });
    await this.#enqueue(async () => {
      this.#mayOverwrite = this.#hasWarned = false;
      const text = await this.#read();
      if (!text) this.#mayOverwrite = true;
      // In reverse, so that what a middleware does before `next` undoes what it did on saving.
      else await pipeline.runSnapshot(pipeline.chain.reversed(), 'load', text, restore);
    });
    return loaded;
  }

  /** The stored text, which is empty if there is no snapshot. */
  #read(): Promise<string> {
    return this.#attempt('STORAGE_FAILED', 'load', async () => {
      const text = parseSnapshotText((await this.adapter.load()) ?? '');
      return /\S/.test(text) ? text.replace(/^\uFEFF/, '') : '';
    });
  }

  async #isVacant(): Promise<boolean> {
    const isVacant = await this.#read().then((text) => !text, ignore);
    if (isVacant || this.#hasWarned) return !!isVacant;
    this.#hasWarned = true;
    throw new RunCacheError(
      'SNAPSHOT_PROTECTED',
      `Did not save over ${this.#location}, which was never loaded: call loadFromStorage() or saveToStorage()`,
    );
  }

  #enqueue(task: () => Promise<void>): Promise<void> {
    const done = this.idle.then(() => (this.isReplaced ? undefined : task()));
    this.idle = done.catch(ignore);
    return done;
  }

  async #attempt<T>(code: ErrorCode, verb: string, task: () => T): Promise<Awaited<T>> {
    try {
      return await task();
    } catch (error) {
      throw wrapped(code, `Could not ${verb} ${this.#location}`, error);
    }
  }

  get #location(): string {
    return this.adapter.location ?? 'the snapshot';
  }

  #codec(): Codec {
    return {
      serializer: this.#host.settings.serializer,
      report: (error, key) => this.bus.report(error, key),
    };
  }
}
