import { decodeRich, encodeRich } from '../encoding/serializer';
import type { SourceContext } from '../entries/entry';
import { Memory } from '../entries/memory';
import type { Tier } from '../entries/tier';
import { parseTiming, type Timing } from '../entries/timing';
import { EventBus } from '../events/event-bus';
import { Log } from '../events/log';
import { zeroCounts } from '../events/stats';
import { Chain, type Link } from '../middleware/chain';
import { passOn, Pipeline } from '../middleware/pipeline';
import { captureContext, runInContext } from '../platform/async-context';
import { lostTimerRecovery } from '../platform/workers';
import type { Load } from '../sources/load';
import { Loader } from '../sources/loader';
import { Refresher } from '../sources/refresher';
import type { Awaitable } from '../util/awaitable';
import { RELEASE } from '../util/release';
import type { AttachedStore, NearEntries } from './attachment';
import { DEFAULT_SETTINGS, hasLimit, type Settings } from './settings';

type ContextClass = new (core: Core, load: Load) => SourceContext;

/** The parts of one cache, wired together. All its namespaces share them. */
export class Core {
  readonly release = RELEASE;
  settings: Settings = DEFAULT_SETTINGS;
  /** The timing settings, as defaults for every entry; `undefined` if none is set. */
  timing: Timing | undefined;
  isStrict = false;
  hasWildcards = true;
  /** Whether the fast path is on: no setting or pending snapshot load needs extra work per call. */
  isDirect = true;
  /** While a snapshot is loading, the calls queued behind it. */
  waiting: (() => void)[] | undefined;
  /**
   * Called before adding a setting, listener or middleware. It runs a queued `shutdown` first,
   * which would otherwise clear the addition.
   */
  beforeSetUp: (() => void) | undefined;
  readonly log = new Log();
  readonly bus = new EventBus(this.log);
  readonly counts = zeroCounts();
  readonly memory = new Memory(this.bus, this.counts);
  /**
   * The near cache, and the table of sources. Without a store, both are `memory`. With one,
   * `memory` holds only pending writes.
   */
  near: NearEntries = this.memory;
  sources = this.memory;
  store: AttachedStore | undefined;
  readonly recoverLostTimers = lostTimerRecovery(this.memory);
  readonly pipeline = new Pipeline(this.memory, this.bus);
  readonly loader: Loader = new Loader(this);
  readonly refresher: Refresher = new Refresher(this);
  readonly contextFor: (load: Load) => SourceContext;

  constructor(Context: ContextClass) {
    this.contextFor = (load) => new Context(this, load);
    this.memory.onDue = (key, byTimer) => this.refresher.refreshIfDue(key, byTimer);
  }

  /** Where the entries are kept. */
  get tier(): Tier {
    return this.pipeline.tier;
  }

  get isHeld(): boolean {
    return !!this.waiting;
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
    this.pipeline.copyValue = settings.clone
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

  /**
   * Switches to another store, or to none. Resolves when the old store has closed. The caller must
   * flush memory next.
   */
  setStore(store: AttachedStore | undefined): Promise<void> | undefined {
    const { store: old } = this;
    this.store = store;
    this.pipeline.tier = store ?? this.memory;
    this.pipeline.near = this.near = store?.near ?? this.memory;
    this.sources = store?.sources ?? this.memory;
    return old?.close(this.bus.errorsOnly());
  }

  /** Runs a task now, or queues it while a snapshot loads. It rejects rather than throws. */
  whenReady<T>(task: () => Awaitable<T>): Promise<T> {
    const { waiting } = this;
    if (waiting) {
      // Keep the caller's async context: the queue is run from another call's load.
      const context = captureContext();
      return new Promise((resolve) =>
        waiting.push(() => resolve(runInContext(() => this.whenReady(task), context))),
      );
    }
    try {
      this.recoverLostTimers?.();
      return Promise.resolve(task());
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Starts queueing calls. Returns a function that stops queueing and runs them. */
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
    this.isDirect = !(waiting || debug || clone || disabled || this.recoverLostTimers);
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
