import { decodeRich, encodeRich } from '../encoding/serializer';
import type { Entry, SourceContext } from '../entries/entry';
import { Memory } from '../entries/memory';
import { PendingWrites } from '../entries/pending-writes';
import type { NearEntries, SourceTable, Tier } from '../entries/tier';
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
import { ignore, type Awaitable } from '../util/promises';
import { RELEASE } from '../util/release';
import { Features, type AttachedStore, type Feature } from './features';
import { DEFAULT_SETTINGS, hasLimit, type Settings } from './settings';

const LIMIT_IGNORED = '`maxEntries` and `maxBytes` have no effect while `evictionPolicy` is NONE';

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
  readonly log = new Log();
  readonly bus: EventBus = new EventBus(this.log, () =>
    this.memory.entries.setObserved(this.bus.isHeard),
  );
  readonly counts = zeroCounts();
  readonly features = new Features();
  /** The writes, removals and loads in flight, whichever tier they are bound for. */
  readonly pending = new PendingWrites(this.bus, this.features.hooks);
  /** The tier of a cache that has no store. */
  readonly memory = new Memory(this.pending, this.bus, this.counts, this.features.hooks);
  store: AttachedStore | undefined;
  /** The values and the sources in this process: both are `memory`, unless there is a store. */
  near: NearEntries = this.memory;
  sources: SourceTable = this.memory;
  readonly pipeline = new Pipeline(this.memory, this.pending, this.bus);
  readonly loader: Loader = new Loader(this);
  readonly refresher: Refresher = new Refresher(this);
  readonly contextFor: (load: Load) => SourceContext;
  readonly #recoverLostTimers = lostTimerRecovery(this.memory);
  /** The calls that are held back, as while a snapshot loads. */
  #held: (() => void)[] | undefined;
  #isShutdownHeld = false;
  #detachChain = ignore;

  constructor(Context: ContextClass) {
    this.contextFor = (load) => new Context(this, load);
    this.attach({ due: (key, by) => this.refresher.refreshIfDue(key, by) });
  }

  /** Where the entries are kept. */
  get tier(): Tier {
    return this.pipeline.tier;
  }

  get isHeld(): boolean {
    return !!this.#held;
  }

  /** The one way in which a feature joins the cache. Returns the function that detaches it. */
  attach(feature: Feature): () => void {
    this.features.add(feature);
    this.#chooseTier();
    return () => {
      this.features.delete(feature);
      this.#chooseTier();
    };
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
    const { serializer, clone } = settings;
    const copy = (value: unknown) => decodeRich(encodeRich(value, serializer), serializer);
    this.pipeline.serializer = serializer;
    this.pipeline.copyValue = clone ? copy : passOn;
    this.pipeline.isDisabled = settings.disabled;
    if (isLimitIgnored(settings) && !ignoredBefore) this.log.write('warn', LIMIT_IGNORED);
    this.#setHeld(this.#held);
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
    this.#chooseTier();
    this.pipeline.near = this.near = store?.near ?? this.memory;
    this.sources = store?.sources ?? this.memory;
    return old?.close(this.bus.errorsOnly());
  }

  setChain(links: readonly Link[]): void {
    const evicted = (entry: Entry) =>
      void this.pipeline
        .noticeEviction(entry)
        .catch((error) => this.bus.reportError(error, entry.key));
    this.pipeline.chain = new Chain(links);
    this.#detachChain();
    this.#detachChain = links.length > 0 ? this.attach({ evicted }) : ignore;
  }

  /** Runs a call now, or once calls are no longer held. It rejects rather than throws. */
  whenReady<T>(call: () => Awaitable<T>): Promise<T> {
    const held = this.#held;
    if (held) {
      // Keep the caller's async context: the queue is run from another call's load.
      const context = captureContext();
      return new Promise((resolve) =>
        held.push(() => resolve(runInContext(() => this.whenReady(call), context))),
      );
    }
    try {
      this.#recoverLostTimers?.();
      return Promise.resolve(call());
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** `whenReady` for a shutdown, which `beforeSetUp` can hurry. */
  whenReadyToShutDown(shutDown: () => Promise<void>): Promise<void> {
    this.#isShutdownHeld = true;
    return this.whenReady(() => {
      this.#isShutdownHeld = false;
      return shutDown();
    });
  }

  /**
   * Call before adding a setting, listener or middleware. It runs a held `shutdown` first, which
   * would otherwise clear the addition.
   */
  beforeSetUp(): void {
    if (this.#isShutdownHeld) this.releaseCalls();
  }

  /** Starts holding calls back. Returns a function that releases them, if nothing else has. */
  holdCalls(): () => void {
    const held: (() => void)[] = [];
    this.#setHeld(held);
    return () => void (this.#held === held && this.releaseCalls());
  }

  releaseCalls(): void {
    const held = this.#held ?? [];
    this.#setHeld(undefined);
    for (const call of held) call();
  }

  #setHeld(held: (() => void)[] | undefined): void {
    this.#held = held;
    const { debug, clone, disabled } = this.settings;
    this.isDirect = !(held || debug || clone || disabled || this.#recoverLostTimers);
  }

  #chooseTier(): void {
    this.pipeline.tier = this.store ?? this.features.tier ?? this.memory;
  }
}

function isLimitIgnored(settings: Settings): boolean {
  return settings.evictionPolicy === 'NONE' && hasLimit(settings) && !settings.store;
}
