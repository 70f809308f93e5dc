import { hasDocument, watchExit } from '../platform/page';
import {
  isSameStorage,
  ON_ATTACH,
  type AttachAware,
  type StorageAdapter,
} from '../snapshots/adapter';
import { AutoSave, parseInterval } from '../snapshots/auto-save';
import { Storage } from '../snapshots/storage';
import { ignore } from '../util/promises';
import type { Duration } from '../util/time';
import type { Core } from './core';

/** Attaches snapshot storage to a cache, and decides when it is loaded and saved. */
export class Persistence {
  #storage: Storage | undefined;
  #autoSave: AutoSave | undefined;
  #stopWatchingExit: (() => void) | undefined;
  #stopSavingOnWrite = ignore;
  /** The last shutdown's save. The next adapter waits for it, as it may read the same snapshot. */
  #closed: Promise<unknown> | undefined;
  /**
   * `memory.revision` at the last save on exit. Retrying a failed save for the same revision would
   * keep the process alive for ever.
   */
  #exitRevision = -1;

  constructor(
    private readonly core: Core,
    private readonly shutdown: () => Promise<void>,
  ) {}

  /**
   * Detaches the adapter if `next` is different storage, and flushes memory so that its entries are
   * never saved there.
   */
  leave(next: StorageAdapter | undefined): void {
    const storage = this.#storage;
    if (!storage || isSameStorage(storage.adapter, next)) return;
    storage.end('replaced');
    this.#detach();
    this.core.releaseCalls();
    this.core.memory.flush();
  }

  /** Applies the storage settings. Resolves once a new adapter has loaded its snapshot. */
  async enter(): Promise<void> {
    const { storageAdapter: adapter, handleProcessSignals } = this.core.settings;
    this.#stopWatchingExit?.();
    if (!adapter) return;
    if (handleProcessSignals || hasDocument()) {
      this.#stopWatchingExit = watchExit({
        save: () => this.#saveOnExit(),
        shutdown: this.shutdown,
      });
    }
    const kept = this.#storage;
    if (kept?.adapter === adapter) return this.core.whenReady(ignore);
    this.#attach(adapter);
    const load = async () => {
      // Skip the load if the previous adapter has already loaded this same snapshot.
      if (adapter.autoLoadOnInit !== false && !kept?.mayOverwrite) await this.load('automatic');
    };
    return kept ? this.core.whenReady(load) : load();
  }

  setupAutoSave(interval: Duration): void {
    const milliseconds = parseInterval('interval', interval);
    this.#autoSave?.every(milliseconds);
  }

  /** Saves soon even if memory is unchanged, since another tab may have written the snapshot. */
  saveAgain(): void {
    this.core.memory.countChange();
    this.#autoSave?.soon();
  }

  async save(): Promise<boolean> {
    return (await this.#storage?.save()) ?? false;
  }

  /** Saves the changes so far, including writes that are still in middleware. */
  async sync(): Promise<void> {
    const storage = this.#storage;
    if (!storage) return void (await this.#closed);
    // Waiting for the write that called `sync` would be a deadlock.
    const writes = this.core.pending
      .explicit()
      .filter((write) => write !== this.core.pipeline.calling);
    await Promise.all(writes.map((write) => write.landing()));
    await storage.sync();
  }

  /** Loads the snapshot. Other calls are held meanwhile, or it could undo their removals. */
  async load(kind: 'requested' | 'automatic' = 'requested'): Promise<boolean> {
    const storage = this.#storage;
    if (!storage) return false;
    const release = this.core.holdCalls();
    const report = (error: unknown) => storage.report(error);
    // A timeout always goes to `ERROR`, because the held calls proceed without being told.
    if (kind === 'requested') return storage.load(report).finally(release);
    return !!(await storage.load(ignore).catch(report).finally(release));
  }

  /** Takes the last snapshot at once, and resolves when it is saved and the adapter closed. */
  close(): Promise<unknown> | undefined {
    const storage = this.#storage;
    if (!storage) return this.#closed;
    this.#detach();
    storage.end('closed');
    const bus = (storage.bus = storage.bus.errorsOnly());
    return (this.#closed = storage
      .saveChanges()
      .then(() => storage.idle)
      .then(() => storage.adapter.close?.())
      .catch((error) => bus.reportError(error)));
  }

  #saveOnExit(): Promise<unknown> {
    return this.core.whenReady(() => {
      const { revision } = this.core.memory;
      if (this.#exitRevision === revision && !hasDocument()) return undefined;
      this.#exitRevision = revision;
      return this.#storage?.saveChanges();
    });
  }

  /** A new adapter for the same snapshot reuses the `Storage`, but applies its own schedule. */
  #attach(adapter: AttachAware): void {
    const storage = (this.#storage ??= new Storage(this.core, adapter, this.#closed));
    const autoSave = (this.#autoSave ??= new AutoSave(storage, (task) =>
      this.core.whenReady(task),
    ));
    storage.adapter = adapter;
    adapter[ON_ATTACH]?.(this.core);
    this.setupAutoSave(adapter.autoSaveInterval ?? 0);
    this.#stopSavingOnWrite();
    if (adapter.saveOnWrite)
      this.#stopSavingOnWrite = this.core.attach({ changed: () => autoSave.soon() });
  }

  #detach(): void {
    this.#autoSave?.stop();
    this.#stopSavingOnWrite();
    this.#stopWatchingExit?.();
    this.#storage = this.#autoSave = undefined;
  }
}
