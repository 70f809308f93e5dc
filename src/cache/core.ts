import { captureContext, runInContext } from '../async-context';
import type { Awaitable } from '../awaitable';
import { decodeRich, encodeRich } from '../encoding/serializer';
import type { SourceContext } from '../entries/entry';
import { Memory } from '../entries/memory';
import { parseTiming, type Timing } from '../entries/timing';
import { EventBus } from '../events/event-bus';
import { Log } from '../events/log';
import { Chain, type Link } from '../middleware/chain';
import { passOn, Pipeline } from '../middleware/pipeline';
import { RELEASE } from '../release';
import type { Load } from '../sources/load';
import { Loader } from '../sources/loader';
import { Refresher } from '../sources/refresher';
import { zeroCounts } from '../stats';
import { IS_WORKERS } from '../workers';
import type { AttachedStore, NearEntries } from './attachment';
import { DEFAULT_SETTINGS, hasLimit, type Settings } from './settings';

type ContextClass = new (core: Core, load: Load) => SourceContext;

/** The parts of one cache, wired together. The public methods are functions over it. */
export class Core {
  readonly release = RELEASE;
  settings: Settings = DEFAULT_SETTINGS;
  /** The settings that are defaults for every entry, if there are any. */
  timing: Timing | undefined;
  /** What a namespace puts before its keys and tags. */
  readonly prefix: string = '';
  isStrict = false;
  hasWildcards = true;
  /** A fresh value in memory can be served with no more ado. */
  isDirect = true;
  /** The calls that are waiting for a snapshot to load, while one does. */
  waiting: (() => void)[] | undefined;
  /** Runs a waiting `shutdown`, which would otherwise clear what is about to be set up. */
  beforeSetUp: (() => void) | undefined;
  readonly log = new Log();
  readonly bus = new EventBus(this.log);
  readonly counts = zeroCounts();
  readonly memory = new Memory(this.bus, this.counts);
  /** With a store, `memory` holds only pending writes, and these two take over the rest. */
  near: NearEntries = this.memory;
  sources = this.memory;
  store: AttachedStore | undefined;
  readonly pipeline = new Pipeline(this.memory, this.bus);
  readonly loader: Loader = new Loader(this);
  readonly refresher: Refresher = new Refresher(this);
  readonly contextFor: (load: Load) => SourceContext;

  constructor(Context: ContextClass) {
    this.contextFor = (load) => new Context(this, load);
    this.memory.onDue = (key, byTimer) => this.refresher.refreshIfDue(key, byTimer);
  }

  /** This cache as a namespace sees it: all but the prefix is read through from here. */
  within(prefix: string): Core {
    return Object.create(this, { prefix: { value: prefix } }) as Core;
  }

  applySettings(settings: Settings): void {
    const ignoredBefore = isLimitIgnored(this.settings);
    // First, since `sizeOf` may throw.
    this.near.setSizeOf(settings);
    this.settings = settings;
    this.timing = parseTiming(settings);
    this.log.logger = settings.logger ?? console;
    this.log.debugging = settings.debug;
    this.bus.review();
    this.isStrict = !!settings.strict;
    this.hasWildcards = settings.wildcards && !settings.strict;
    const { serializer } = settings;
    this.pipeline.serializer = serializer;
    this.pipeline.copy = settings.clone
      ? (value) => decodeRich(encodeRich(value, serializer), serializer)
      : passOn;
    this.pipeline.isDisabled = settings.disabled;
    if (isLimitIgnored(settings) && !ignoredBefore) {
      this.log.write(
        'warn',
        '`maxEntries` and `maxBytes` have no effect while `evictionPolicy` is NONE',
      );
    }
    this.#setWaiting(this.waiting);
    this.near.setLimits(settings);
    this.refresher.queue.setLimit(settings.maxRefreshes);
  }

  /** Swaps what lies behind the chain, and resolves when the old store has been let go. Flush next. */
  setStore(store: AttachedStore | undefined): Promise<void> | undefined {
    const { store: old } = this;
    this.store = store;
    this.pipeline.tier = store ?? this.memory;
    this.pipeline.near = this.near = store?.near ?? this.memory;
    this.sources = store?.sources ?? this.memory;
    return old?.close(this.bus.errorsOnly());
  }

  /** Runs a task now, or in its turn after a load. It rejects rather than throws. */
  whenReady<T>(task: () => Awaitable<T>): Promise<T> {
    const { waiting } = this;
    if (waiting) {
      // The task keeps its caller's async context, though another call's load releases it.
      const context = captureContext();
      return new Promise((resolve) =>
        waiting.push(() => resolve(runInContext(() => this.whenReady(task), context))),
      );
    }
    try {
      if (IS_WORKERS) this.memory.catchUp();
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
    const { debug, clone, disabled } = this.settings;
    this.isDirect = !(waiting || debug || clone || disabled || IS_WORKERS);
  }

  setChain(links: readonly Link[]): void {
    this.pipeline.chain = new Chain(links);
    this.memory.onEvict = this.pipeline.isEmpty
      ? undefined
      : (entry) =>
          void this.pipeline
            .noticeEviction(entry)
            .catch((error) => this.bus.reportError(error, entry.key));
  }
}

function isLimitIgnored(settings: Settings): boolean {
  return settings.evictionPolicy === 'NONE' && hasLimit(settings) && !settings.store;
}
