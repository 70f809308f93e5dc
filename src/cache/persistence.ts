import { ignore } from '../awaitable';
import {
  isSameStorage,
  ON_ATTACH,
  type AttachAware,
  type StorageAdapter,
} from '../snapshots/adapter';
import { AutoSave, parseInterval } from '../snapshots/auto-save';
import { watchExit } from '../snapshots/exit';
import { Storage } from '../snapshots/storage';
import type { Duration } from '../time/duration';
import type { Core } from './core';

/** Attaches snapshot storage to a cache, and decides when it is loaded and saved. */
export class Persistence {
  /** `syncTabs`, whose channel follows the adapter. */
  follower: { configured(): void; stop(): void } | undefined;
  readonly #core: Core;
  readonly #shutdown: () => Promise<void>;
  #storage: Storage | undefined;
  #autoSave: AutoSave | undefined;
  #stopWatchingExit: (() => void) | undefined;
  /** Lets go of the calls that are waiting for the load. */
  #release = ignore;
  /** The last shutdown's save, which the next adapter may be about to read. */
  #closed: Promise<unknown> | undefined;
  /** The version of memory at the last exit, so that a failing save cannot keep a process alive. */
  #exitVersion = -1;

  constructor(core: Core, shutdown: () => Promise<void>) {
    this.#core = core;
    this.#shutdown = shutdown;
  }

  /** Lets go of the adapter, and of its entries, so that they never reach another's storage. */
  leave(next: StorageAdapter | undefined): void {
    const storage = this.#storage;
    if (!storage || isSameStorage(storage.adapter, next)) return;
    storage.end('replaced');
    this.#detach();
    this.#release();
    this.#core.memory.flush();
  }

  /** Follows the settings, and resolves once an adapter that is new has loaded. */
  async enter(): Promise<void> {
    const { storageAdapter: adapter, handleProcessSignals } = this.#core.settings;
    this.follower?.configured();
    this.#stopWatchingExit?.();
    if (!adapter) return;
    if (handleProcessSignals || typeof document === 'object') {
      this.#stopWatchingExit = watchExit({
        save: () => this.#saveOnExit(),
        shutdown: this.#shutdown,
      });
    }
    const kept = this.#storage;
    if (kept?.adapter === adapter) return this.#core.whenReady(ignore);
    this.#attach(adapter);
    const load = async () => {
      // One that takes over from an adapter which has loaded has nothing to add.
      if (adapter.autoLoadOnInit !== false && !kept?.mayOverwrite) await this.load(true);
    };
    return kept ? this.#core.whenReady(load) : load();
  }

  setupAutoSave(interval: Duration): void {
    const milliseconds = parseInterval('interval', interval);
    this.#autoSave?.every(milliseconds);
  }

  /** Saves soon even if memory is unchanged, since another tab may have written the snapshot. */
  saveAgain(): void {
    this.#core.memory.version++;
    this.#autoSave?.soon();
  }

  async save(): Promise<boolean> {
    return (await this.#storage?.save()) ?? false;
  }

  /** Saves the changes so far, including writes that are still in middleware. */
  async sync(): Promise<void> {
    const storage = this.#storage;
    if (!storage) return;
    await Promise.all(this.#core.memory.pending.explicit().map((write) => write.landing()));
    await storage.saveOrReject();
  }

  /** Other calls wait meanwhile, or the load could bring back what they remove. */
  async load(isAutomatic?: boolean): Promise<boolean> {
    const storage = this.#storage;
    if (!storage) return false;
    const release = (this.#release = this.#core.hold());
    const report = (error: unknown) => storage.isReplaced || storage.bus.reportError(error);
    try {
      // The calls that go on without the snapshot are not told why, so `ERROR` always is.
      return await storage.load(isAutomatic ? ignore : report);
    } catch (error) {
      if (!isAutomatic) throw error;
      report(error);
      return false;
    } finally {
      release();
    }
  }

  /** Makes a shutdown that is waiting for the load go ahead if anything is set up after it. */
  expectShutdown(): void {
    if (this.#core.waiting) this.#core.beforeSetUp ??= () => this.#release();
  }

  /** Takes the last snapshot at once, and resolves when it is saved and the adapter closed. */
  close(): Promise<unknown> | undefined {
    const storage = this.#storage;
    this.#core.beforeSetUp = undefined;
    this.follower?.stop();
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
    return this.#core.whenReady(() => {
      const { version } = this.#core.memory;
      if (this.#exitVersion === version && typeof document !== 'object') return undefined;
      this.#exitVersion = version;
      return this.#storage?.saveChanges();
    });
  }

  /** An adapter for the same snapshot takes over the storage, with a schedule of its own. */
  #attach(adapter: AttachAware): void {
    const storage = (this.#storage ??= new Storage(this.#core, adapter, this.#closed));
    const autoSave = (this.#autoSave ??= new AutoSave(storage, (task) =>
      this.#core.whenReady(task),
    ));
    storage.adapter = adapter;
    adapter[ON_ATTACH]?.(this.#core);
    this.setupAutoSave(adapter.autoSaveInterval ?? 0);
    this.#core.memory.onEachChange = adapter.saveOnWrite ? () => autoSave.soon() : undefined;
  }

  #detach(): void {
    this.#autoSave!.stop();
    this.#stopWatchingExit?.();
    this.#storage = this.#autoSave = this.#core.memory.onEachChange = undefined;
  }
}
