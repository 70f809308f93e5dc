import type { Awaitable } from '../awaitable';
import type { SourceContext } from '../entries/entry';
import { Memory, type MemoryHooks } from '../entries/memory';
import { EventBus } from '../events/event-bus';
import { Log } from '../events/log';
import type { Middleware } from '../middleware/middleware';
import { Pipeline } from '../middleware/pipeline';
import type { Load } from '../sources/load';
import { Loader } from '../sources/loader';
import { Refresher } from '../sources/refresher';
import { DEFAULT_SETTINGS, type Settings } from './settings';

type ContextClass = new (core: Core, load: Load, staleValue: unknown) => SourceContext;

/** The parts of one cache, wired together. The public methods are functions over it. */
export class Core {
  settings: Settings = DEFAULT_SETTINGS;
  /** A fresh value in memory can be served with no more ado. */
  isDirect = true;
  /** The calls that are waiting for a snapshot to load, while one does. */
  waiting: (() => void)[] | undefined;
  /** Runs a waiting `shutdown`, which would otherwise clear what is about to be set up. */
  beforeSetUp: (() => void) | undefined;
  readonly log = new Log();
  readonly bus = new EventBus(this.log);
  readonly #hooks: MemoryHooks = {
    refresh: (key, byTimer) => this.refresher.refreshIfDue(key, byTimer),
    evicted: undefined,
  };
  readonly memory = new Memory(this.bus, this.#hooks);
  readonly pipeline = new Pipeline(this.memory);
  readonly loader: Loader;
  readonly refresher: Refresher;

  constructor(Context: ContextClass) {
    this.loader = new Loader(this.memory, this.pipeline, {
      context: (load, staleValue) => new Context(this, load, staleValue),
      failed: (load, error) => this.refresher.failed(load, error),
      cancelled: (load) => this.refresher.cancelled(load),
    });
    this.refresher = new Refresher(this.memory, this.loader, this.bus);
  }

  applySettings(settings: Settings): void {
    const ignoredBefore = isLimitIgnored(this.settings);
    this.settings = settings;
    this.log.logger = settings.logger ?? console;
    this.log.debugging = settings.debug;
    if (isLimitIgnored(settings) && !ignoredBefore) {
      this.log.write('warn', '`maxEntries` has no effect while `evictionPolicy` is NONE');
    }
    this.#setWaiting(this.waiting);
    this.memory.setLimits(settings.evictionPolicy, settings.maxEntries);
  }

  /** Runs a task now, or in its turn after a load. It rejects rather than throws. */
  whenReady<T>(task: () => Awaitable<T>): Promise<T> {
    const { waiting } = this;
    if (waiting) return new Promise((resolve) => waiting.push(() => resolve(this.whenReady(task))));
    try {
      return Promise.resolve(task());
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Makes calls wait, and returns the function that runs them. */
  hold(): () => void {
    const waiting: (() => void)[] = [];
    this.#setWaiting(waiting);
    return () => {
      if (this.waiting !== waiting) return;
      this.#setWaiting(undefined);
      for (const call of waiting) call();
    };
  }

  #setWaiting(waiting: Core['waiting']): void {
    this.waiting = waiting;
    this.isDirect = !waiting && !this.settings.debug;
  }

  setChain(chain: readonly Middleware[]): void {
    const { pipeline, bus } = this;
    pipeline.chain = chain;
    this.#hooks.evicted = pipeline.isEmpty
      ? undefined
      : (entry) =>
          void pipeline.noticeEviction(entry).catch((error) => bus.report(error, entry.key));
  }
}

function isLimitIgnored({ maxEntries, evictionPolicy }: Settings): boolean {
  return evictionPolicy === 'NONE' && maxEntries !== Infinity;
}
