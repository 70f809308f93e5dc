import type { Serializer } from '../encoding/serializer';
import type { Memory } from '../entries/memory';
import type { MemoryHooks } from '../entries/tier';
import { RunCacheError, wrapped, type ErrorCode } from '../errors';
import type { EventBus } from '../events/event-bus';
import type { Chain } from '../middleware/chain';
import type { Pipeline } from '../middleware/pipeline';
import { withDeadline } from '../platform/timer';
import { ignore } from '../util/promises';
import type { StorageAdapter } from './adapter';
import { parseSnapshotText, readSnapshot, writeSnapshot, type Codec } from './format';
import { Tombstones } from './tombstones';

const DEFAULT_TIMEOUT = 10_000;

export interface StorageHost {
  readonly memory: Memory;
  readonly pipeline: Pipeline;
  readonly settings: { readonly serializer?: Serializer; readonly storageTimeout?: number };
  readonly bus: EventBus;
  attach(hooks: MemoryHooks): () => void;
}

/** A snapshot that waits for its turn to be saved. */
interface Save {
  readonly chain: Chain;
  text: string;
  revision: number;
  isAutomatic: boolean;
}

/** Saves and loads snapshots while an adapter is attached, one at a time and in call order. */
export class Storage {
  adapter: StorageAdapter;
  /** Where failures go. `shutdown` swaps it, to report after the listeners are cleared. */
  bus: EventBus;
  /** The milliseconds for which saves have kept the event loop busy. */
  busyTime = 0;
  /** Settles when all that has been queued is done. */
  idle: Promise<unknown>;
  /** Whether saving is safe: the stored snapshot is loaded, absent or deliberately overwritten. */
  mayOverwrite = false;
  /** `replaced`: another adapter has taken over, so nothing more is read or written. */
  #state: 'open' | 'closed' | 'replaced' = 'open';
  /** The last task in the queue, if it is a save that has not started. */
  #nextSave: { save: Save; done: Promise<boolean> } | undefined;
  /** The latest load, while it is in flight. The result of any earlier load is discarded. */
  #loading: Promise<boolean> | undefined;
  /** Set while a load is in flight. */
  #tombstones: Tombstones | undefined;
  #hasWarned = false;
  /** The revision of memory that the adapter holds. */
  #savedRevision: number;
  /** The revision of memory when it was detached. Later changes are not this adapter's. */
  #finalRevision: number | undefined;

  constructor(
    private readonly host: StorageHost,
    adapter: StorageAdapter,
    after?: Promise<unknown>,
  ) {
    this.adapter = adapter;
    this.bus = host.bus;
    this.idle = Promise.resolve(after);
    this.#savedRevision = host.memory.table.size > 0 ? -1 : host.memory.revision;
  }

  get hasChanges(): boolean {
    return this.#savedRevision !== this.host.memory.revision;
  }

  get isReplaced(): boolean {
    return this.#state === 'replaced';
  }

  /** Detaches from the cache. A load that finishes after this is discarded. */
  end(state: 'closed' | 'replaced'): void {
    this.#state = state;
    this.#finalRevision = this.host.memory.revision;
    this.#tombstones = void this.#tombstones?.detach();
  }

  report(error: unknown): void {
    if (!this.isReplaced) this.bus.reportError(error);
  }

  /** Serializes memory synchronously, so that later calls do not affect this snapshot. */
  async save(kind: 'requested' | 'automatic' = 'requested'): Promise<boolean> {
    const isAutomatic = kind === 'automatic';
    const { chain } = this.host.pipeline;
    const { revision } = this.host.memory;
    const startedAt = Date.now();
    const text = writeSnapshot(this.host.memory, this.#codec());
    this.busyTime += Date.now() - startedAt;

    // Coalesce with a queued save that has not started, since this one would overwrite it at once.
    const next = this.#nextSave;
    if (next?.save.chain === chain) {
      Object.assign(next.save, {
        text,
        revision,
        isAutomatic: isAutomatic && next.save.isAutomatic,
      });
      return next.done;
    }
    const save = { chain, text, revision, isAutomatic };
    const done = this.#enqueue(() => this.#write(save));
    this.#nextSave = { save, done };
    return done;
  }

  /** Saves if there is anything to save, and reports a failure rather than reject. */
  async saveChanges(): Promise<void> {
    if (this.hasChanges) await this.save('automatic').catch((error) => this.bus.reportError(error));
  }

  /** Makes an automatic save, and rejects unless the adapter then holds the changes so far. */
  async sync(): Promise<void> {
    const revision = this.#finalRevision ?? this.host.memory.revision;
    if (this.#state === 'open' && this.hasChanges) await this.save('automatic');
    await this.idle;
    // While a late snapshot is awaited, a removal may be in the tombstones alone.
    if (!this.mayOverwrite && (this.#hasWarned || this.#tombstones?.size)) throw this.#protection();
    if (this.#savedRevision < revision) {
      const message = `Could not save ${this.#location}: it was detached, or a middleware passed on nothing`;
      throw new RunCacheError('STORAGE_FAILED', message);
    }
  }

  /**
   * Loads the snapshot. After `storageTimeout`, it calls `onLate` and rejects, and the queue moves
   * on. A snapshot that arrives later is still merged, and a later failure is reported.
   */
  load(onLate: (error: RunCacheError) => void): Promise<boolean> {
    const earlier = this.idle;
    // Reuse the tombstones of an earlier load that is still in flight, as they apply here too.
    const changes = (this.#tombstones ??= new Tombstones(this.host));
    const isWanted = () => this.#loading === loaded && this.#state === 'open';
    const loaded = this.#enqueue(() => this.#restore(changes, isWanted)).finally(() => {
      if (isWanted()) this.#loading = this.#tombstones = void changes.detach();
    });
    this.#loading = loaded;
    const inTime = this.#inTime(loaded, (error) => {
      loaded.catch((failure) => this.#state === 'open' && this.bus.reportError(failure));
      onLate(error);
    });
    this.idle = Promise.all([earlier, inTime.catch(ignore)]).then(ignore);
    return inTime;
  }

  async #write(save: Save): Promise<boolean> {
    if (this.#nextSave?.save === save) this.#nextSave = undefined;
    const { text, revision, isAutomatic } = save;
    // Checked here, not when queued: only now do we know if an earlier save of this version worked.
    if (isAutomatic && this.#savedRevision === revision) return false;
    if (isAutomatic && !this.mayOverwrite && !(await this.#isVacant())) return false;

    const startedAt = Date.now();
    let isSaved = false;
    await this.host.pipeline.runSnapshot(save.chain, 'save', text, async (output) => {
      const encoded = parseSnapshotText(output);
      if (this.isReplaced) return;
      const saving = this.#attempt('STORAGE_FAILED', 'save', () => this.adapter.save(encoded));
      this.busyTime += Date.now() - startedAt;
      await saving;
      this.#savedRevision = revision;
      isSaved = this.mayOverwrite = true;
      return encoded;
    });
    return isSaved;
  }

  async #restore(changes: Tombstones, isWanted: () => boolean): Promise<boolean> {
    let isLoaded = false;
    const merge = (text: unknown) => {
      if (!text || !isWanted()) return text;
      if (changes.hasOverflowed) throw new Error('too much has changed while it was on its way');
      const isSaved = !this.hasChanges && changes.size === 0;
      const entries = readSnapshot(
        parseSnapshotText(text),
        this.host.memory,
        changes,
        this.#codec(),
      );
      this.host.memory.restore(entries);
      if (isSaved) this.#savedRevision = this.host.memory.revision;
      isLoaded = this.mayOverwrite = true;
      return text;
    };

    this.mayOverwrite = this.#hasWarned = false;
    const text = await this.#read();
    const hasMissedChanges = changes.size > 0;
    // Run the chain in reverse, so that middleware decodes in the opposite order to encoding.
    if (text)
      await this.host.pipeline.runSnapshot(
        this.host.pipeline.chain.reversed(),
        'load',
        text,
        (decoded) => this.#attempt('BAD_SNAPSHOT', 'load', () => merge(decoded)),
      );
    else this.mayOverwrite ||= isWanted();
    if (text && !isLoaded && isWanted()) {
      const message = `Could not load ${this.#location}: a middleware passed on nothing: check their order`;
      this.bus.reportError(new RunCacheError('BAD_SNAPSHOT', message));
    }
    // Trigger a save: changes made during the load could not be saved, and removing a key that was
    // not in memory yet did not count as a change.
    if (hasMissedChanges && isWanted()) this.host.memory.countChange();
    return isLoaded;
  }

  #inTime<T>(work: Promise<T>, onLate?: (error: RunCacheError) => void): Promise<T> {
    const { storageTimeout = DEFAULT_TIMEOUT } = this.host.settings;
    const giveUp = () => {
      const message = `Could not load ${this.#location}: it did not answer within ${storageTimeout} ms`;
      const error = new RunCacheError('STORAGE_FAILED', message);
      onLate?.(error);
      throw error;
    };
    return storageTimeout < Infinity ? withDeadline(work, storageTimeout, giveUp) : work;
  }

  /** The stored text, which is empty if there is no snapshot. */
  #read(): Promise<string> {
    return this.#attempt('STORAGE_FAILED', 'load', async () => {
      const text = parseSnapshotText((await this.adapter.load()) ?? '');
      return /\S/.test(text) ? text.replace(/^\uFEFF/, '') : '';
    });
  }

  async #isVacant(): Promise<boolean> {
    const isVacant =
      !this.#loading && (await this.#inTime(this.#read()).then((text) => !text, ignore));
    if (isVacant || this.#hasWarned) return !!isVacant;
    this.#hasWarned = true;
    throw this.#protection();
  }

  #protection(): RunCacheError {
    return new RunCacheError(
      'SNAPSHOT_PROTECTED',
      `Did not save over ${this.#location}, which was never loaded: call loadFromStorage() or saveToStorage()`,
    );
  }

  #enqueue(task: () => Promise<boolean>): Promise<boolean> {
    const done = this.idle.then(() => !this.isReplaced && task());
    this.#nextSave = undefined;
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
      serializer: this.host.settings.serializer,
      report: (error, key) => this.bus.reportError(error, key),
    };
  }
}
