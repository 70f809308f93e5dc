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
    this.isDirect = !settings.debug;
    this.memory.setLimits(settings.evictionPolicy, settings.maxEntries);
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
