import { andThen, ignore, type Awaitable } from '../../awaitable';
import type { Core } from '../../cache/core';
import { inherit, type Entry, type Spec } from '../../entries/entry';
import { isInPlace } from '../../entries/in-place-change';
import type { PendingWrite } from '../../entries/pending-write';
import type { KeyQuery } from '../../entries/tier';
import { graceOf } from '../../entries/timing';
import { StoreError } from '../../errors';
import type { EventBus } from '../../events/event-bus';
import type { Pattern } from '../../patterns/pattern';
import type { Load } from '../../sources/load';
import type { Feed, StoreBackend } from '../backend';
import { liveEntry, prepare, type BufferedWrite } from './buffered-write';
import { KEY, nameOf } from './names';
import { StoreTier } from './store-tier';
import { replaceSource, supersede } from './store-writes';
import { WriteBuffer } from './write-buffer';

/** Adds `writeBehind` to a store's tier. While nothing is buffered, each call goes straight on. */
export class WriteBehindTier extends StoreTier {
  readonly #buffer = new WriteBuffer(this);
  readonly #writes = this.#buffer.writes;

  constructor(core: Core, open: (feed: Feed) => StoreBackend) {
    super(core, open);
    this.announcer.onNews = (notice) => this.#writes.size > 0 && this.#buffer.hear(notice);
  }

  override read(key: string, isUse?: boolean, isForChange?: boolean): Awaitable<Entry | undefined> {
    if (this.#writes.size === 0) return super.read(key, isUse, isForChange);
    const write = this.#writes.get(key);
    const afterSending = (writes?: BufferedWrite[]) =>
      this.#buffer.flush(writes).then(
        () => super.read(key, isUse, isForChange),
        (error) => {
          this.near.forget(nameOf(KEY, key));
          if (isForChange) throw error;
          return this.report(error, key);
        },
      );
    // A change in place needs the version that the store gives the write.
    if (write) return isForChange || write.isFollowed ? afterSending([write]) : liveEntry(write);
    const found = super.read(key, isUse, isForChange);
    if (!(found instanceof Promise)) return found;
    // The store cannot know that an input, at any depth, has a buffered write.
    return andThen(found, (entry) => (entry?.details?.inputs().length ? afterSending() : entry));
  }

  override write(spec: Spec, value: unknown, call?: PendingWrite): Awaitable<boolean> {
    if (this.settings.writeBehind === undefined && this.#writes.size === 0)
      return super.write(spec, value, call);
    if (call?.isClosed) return false;
    const { key } = spec;
    this.patternDeletes.hasten(key);
    const earlier = this.#writes.get(key);
    const known = earlier ? liveEntry(earlier) && earlier.spec : this.near.get(key)?.details?.spec;
    const whole = inherit(spec, known);

    if (this.#isPlain(whole, value, call)) {
      // What has ended leaves nothing to inherit, though the store may still hold it.
      const lists = earlier && !known ? { ...spec, tags: [], dependencies: [] } : undefined;
      const write = prepare(this, inherit(whole, lists), value);
      if (this.#buffer.hasRoomFor(write)) return this.#accept(write, call);
      if (this.connection.isDown)
        throw new StoreError('it is down, and the `writeBehind` buffer is full', { key });
      void this.#buffer.flushAndReport();
    }
    return this.#behind(this.#before(whole), async () => {
      const isStored = await super.write(spec, value, call);
      if (isStored && value !== undefined) this.#buffer.drop(earlier);
      return isStored;
    });
  }

  override size(scope?: Pattern): Promise<number> {
    if (this.#writes.size === 0) return super.size(scope);
    return this.#buffer.flush().then(() => super.size(scope));
  }

  override async keys(pattern: Pattern, query?: KeyQuery): Promise<string[]> {
    const buffered = this.#matching(pattern).map(({ spec }) => spec.key);
    const stored = await super.keys(pattern, query);
    return buffered.length > 0 ? [...new Set([...stored, ...buffered])] : stored;
  }

  override load(load: Load, callSource: () => unknown): Promise<unknown> {
    this.#sendAhead(this.#before(load.spec));
    return super.load(load, callSource);
  }

  override record(call: PendingWrite, key: string, read: () => unknown): Promise<unknown> {
    this.#sendAhead(this.#on(key));
    return super.record(call, key, read);
  }

  override amend(key: string, patch: Partial<Spec>, call?: PendingWrite): Promise<void> {
    return this.#behind(this.#on(key), () => super.amend(key, patch, call));
  }

  override restart(key: string, ttl?: number): Promise<boolean> {
    return this.#behind(this.#on(key), () => super.restart(key, ttl));
  }

  override delete(key: string, call?: PendingWrite): Awaitable<boolean> {
    const write = this.#writes.get(key);
    if (!write || call?.isClosed) return super.delete(key, call);
    const entry = liveEntry(write);
    this.#buffer.drop(write);
    return andThen(super.delete(key, call), (wasStored) => {
      if (entry && !wasStored) this.#removed('delete', entry);
      return !!entry;
    });
  }

  override deleteMatching(pattern: Pattern): Promise<boolean> {
    const deleted = super.deleteMatching(pattern);
    for (const { spec } of this.#matching(pattern)) this.patternDeletes.hasten(spec.key);
    return deleted;
  }

  override async invalidateTag(tag: string, keepSources?: boolean): Promise<string[]> {
    const tagged = this.#buffer.tagged(tag);
    const entries = tagged.flatMap((write) => liveEntry(write) ?? []);
    for (const write of tagged) this.#buffer.revoke(write);
    // Only the store knows which tags a write that gives none will keep.
    const unsure = [...this.#writes.values()].filter(({ spec }) => !spec.tags);
    const keys = await this.#behind(unsure, async () => {
      const removed = new Set(await super.invalidateTag(tag, keepSources));
      for (const write of unsure) if (removed.has(write.spec.key)) this.#buffer.drop(write);
      return removed;
    });
    for (const entry of entries) {
      if (!keys.has(entry.key)) this.#removed('tag_invalidation', entry, { tag });
      keys.add(entry.key);
    }
    return [...keys];
  }

  override invalidateDependents(key: string): Promise<boolean> {
    return this.#behind([...this.#writes.values()], () => super.invalidateDependents(key));
  }

  override flush(scope?: Pattern): Promise<void> {
    for (const write of this.#buffer.matching((key) => key.startsWith(scope?.prefix ?? '')))
      this.#buffer.drop(write);
    return super.flush(scope);
  }

  override async sync(): Promise<void> {
    // Writes that are still in middleware reach the buffer first.
    await super.sync();
    await this.#buffer.flush();
  }

  override async close(bus: EventBus): Promise<void> {
    this.#buffer.stop();
    await Promise.all([this.#buffer.flushAndReport(), super.close(bus)]);
  }

  /** Whether a write means the same when it lands later, and no other lands before it. */
  #isPlain(spec: Spec, value: unknown, call?: PendingWrite): boolean {
    if (this.settings.writeBehind === undefined || this.#buffer.isExiting) return false;
    if (call && (!call.isLive || !call.isExplicit || call.load || isInPlace(call))) return false;
    const isBound = spec.source || spec.dependencies?.length || graceOf(spec.timing, spec.ttl) > 0;
    return value !== undefined && !isBound;
  }

  #accept(write: BufferedWrite, call?: PendingWrite): true {
    const { key } = write.spec;
    const name = nameOf(KEY, key);
    this.near.forget(name);
    this.deadlines.drop(key, true);
    this.#buffer.add(write);
    void replaceSource(this, write.spec, call);
    supersede(this, key, call);
    this.counts.sets++;
    this.claims.outdate({ key, kind: 'changed', cause: call });
    this.events.written({ type: 'set', name }, write.entry);
    return true;
  }

  #removed(type: 'delete' | 'tag_invalidation', entry: Entry, cause?: { tag: string }): void {
    this.counts.deletes++;
    this.events.emit(type, entry.key, () => entry, { cause });
  }

  /** Queues a change behind buffered writes. It fails if they do, since it may have missed them. */
  #behind<T>(writes: BufferedWrite[], change: () => Promise<T>): Promise<T> {
    if (writes.length === 0) return change();
    for (const write of writes) write.isFollowed = true;
    return Promise.all([this.#buffer.flush(writes), change()]).then(([, result]) => result);
  }

  /** A load outlives a failure of the store, and the writes are kept for the next flush. */
  #sendAhead(writes: BufferedWrite[]): void {
    if (writes.length > 0) this.#buffer.flush(writes).catch(ignore);
  }

  /** The buffered writes that must land before a write that is not buffered. */
  #before({ key, dependencies }: Spec): BufferedWrite[] {
    return dependencies?.length ? [...this.#writes.values()] : this.#on(key);
  }

  #on(key: string): BufferedWrite[] {
    const write = this.#writes.get(key);
    return write ? [write] : [];
  }

  #matching(pattern: Pattern): BufferedWrite[] {
    return this.#buffer.matching((key) => pattern.test(key));
  }
}
