import { attachedTo, isHit, type Entry, type Spec } from '../entries/entry';
import { FILL, OWN_LOAD } from '../entries/pending-write';
import type { ReadCall } from '../middleware/middleware';
import type { Load } from '../sources/load';
import { unlessAborted } from '../util/promises';
import type { Core } from './core';
import { countRead } from './reads';
import type { Stale } from './stale-windows';

/** The options of one read-through call that are not stored with its entry. */
export interface ReadThroughCall extends ReadCall {
  readonly force?: boolean;
  readonly signal?: AbortSignal;
  /** Called once the call has started or joined a load. */
  readonly onLoad?: () => void;
}

/** One read-through call's stake in its key's load, from before it knows that it needs one. */
export class Claim {
  /** The load that counts this call as a reader. */
  #joined: Load | undefined;
  /** The load that this call will offer, if no other is running by then. */
  #reserved: Load | undefined;
  /** The load whose result the call is waiting for. */
  #awaited: Load | undefined;

  constructor(
    private readonly core: Core,
    private readonly spec: Spec,
    private readonly call: ReadThroughCall,
  ) {}

  get hasJoined(): boolean {
    return !!this.#joined;
  }

  joinOrReserve(): void {
    const { loader } = this.core;
    const running = loader.currentLoad(this.spec.key);
    if (running) this.#join(running);
    else this.#reserved = loader.reserve(this.spec, FILL);
  }

  /** Supersedes every load of the key. If `set` gave the entry a source, it keeps that one. */
  override(): Load {
    const { loader, sources } = this.core;
    const entry = sources.read(this.spec.key);
    const own = attachedTo(entry);
    const spec = own ? { ...own, source: this.spec.source, autoRefetch: false } : this.spec;
    return this.#join(loader.supersedeWith(loader.reserve(spec, own ? OWN_LOAD : FILL, entry)));
  }

  /** Returns the load that will replace what the read found. */
  confirm(entry: Entry | undefined, stale: Stale | undefined): Load {
    const load = this.#joined ?? this.core.loader.currentLoad(this.spec.key) ?? this.#offer(entry);
    if (stale?.timing.staleBackoff) load.backOffOnFailure(stale.entry, stale.timing.staleBackoff);
    load.replace(load.staleValue ?? stale?.value);
    // Middleware turned a stored hit into a miss, so do not accept another process's value either.
    if (isHit(entry)) load.force();
    return load;
  }

  /** Answers the call without a load. */
  serve(entry: Entry | undefined, value: unknown): unknown {
    countRead(this.core, this.spec.key, 'hit');
    this.call.outcome = entry?.details?.stale ? 'stale' : 'hit';
    return value;
  }

  serveAndRefresh(stale: Stale): unknown {
    this.serve(stale.entry, stale.value);
    this.core.refresher.startInBackground(this.confirm(stale.entry, stale), stale.timing);
    return stale.value;
  }

  /** Starts the load if need be, and settles as it does, unless the call is aborted first. */
  run(load: Load): Promise<unknown> {
    countRead(this.core, this.spec.key, 'miss');
    this.#awaited = this.#joined ?? this.#join(load);
    const result = unlessAborted(this.core.loader.run(load, this.spec), this.call.signal);
    this.call.onLoad?.();
    return result;
  }

  /** The call rejects with what its source threw, rather than with a `SourceFnError`. */
  causeOf(error: unknown): unknown {
    return this.#awaited && !this.call.signal?.aborted ? this.#awaited.causeOf(error) : error;
  }

  release(): void {
    if (this.#joined && this.call.signal?.aborted) this.core.loader.leave(this.#joined);
    else this.#joined?.removeReader();
    if (this.#reserved && !this.#reserved.load) this.core.pending.close(this.#reserved);
  }

  #join(load: Load): Load {
    load.addReader();
    return (this.#joined = load);
  }

  #offer(entry: Entry | undefined): Load {
    const { loader, sources } = this.core;
    // The entry may have been removed or evicted while the middleware ran.
    if (entry && attachedTo(entry) && !this.#reserved?.isClosed && sources.read(entry.key))
      return loader.offer(loader.reserveFor(entry));
    return loader.offer(this.#reserved ?? loader.reserve(this.spec, FILL));
  }
}
