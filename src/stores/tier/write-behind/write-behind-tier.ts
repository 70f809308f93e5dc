import { inherit, type Entry, type Spec } from '../../../entries/entry';
import { isInPlace, type PendingWrite } from '../../../entries/pending-write';
import type { Access, Kept, KeyQuery, Purpose } from '../../../entries/tier';
import { graceOf } from '../../../entries/timing';
import { StoreError } from '../../../errors';
import type { EventBus } from '../../../events/event-bus';
import type { EVENT } from '../../../events/events';
import type { Pattern } from '../../../patterns/pattern';
import type { Load } from '../../../sources/load';
import { andThen, ignore, type Awaitable } from '../../../util/awaitable';
import type { Cell } from '../../backend';
import { isForChange } from '../operations/read';
import { revoke } from '../operations/remove';
import { replaceSource, supersede } from '../operations/write';
import { KEY, nameOf, startingWith } from '../records/names';
import type { Notice } from '../records/notice';
import { StoreTier } from '../store-tier';
import { isInDoubt, liveEntry, prepare, type BufferedWrite } from './buffered-write';
import { WriteBuffer } from './write-buffer';

/** Adds `writeBehind` to the store tier. While nothing is buffered, calls pass straight through. */
export class WriteBehindTier extends StoreTier {
  readonly #buffer = new WriteBuffer(this.parts);
  readonly #writes = this.#buffer.writes;

  protected override heard(notice: Notice): void {
    if (this.#writes.size > 0) this.#buffer.hear(notice);
  }

  override read(key: string, access?: Access, purpose?: Purpose): Awaitable<Entry | undefined> {
    if (this.#writes.size === 0) return super.read(key, access, purpose);
    const write = this.#writes.get(key);
    const afterSending = (writes?: BufferedWrite[]) =>
      this.#buffer.flush(writes).then(
        () => super.read(key, access, purpose),
        (error) => {
          this.parts.near.forget(nameOf(KEY, key));
          if (isForChange(purpose)) throw error;
          return this.parts.host.report(error, key);
        },
      );
    // An in-place change needs the write's stored version, so send the write first.
    if (write && (isForChange(purpose) || write.isFollowed)) return afterSending([write]);
    if (write) return access === 'use' ? hit(write) : this.#dated(write);
    const found = super.read(key, access, purpose);
    if (!(found instanceof Promise) && this.parts.near.get(key)) return found;
    // The store cannot know that a dependency, at any depth, has a buffered write, so flush and
    // read again.
    return andThen(found, (entry) => (entry?.details?.inputs().length ? afterSending() : entry));
  }

  override write(spec: Spec, value: unknown, pending?: PendingWrite): Awaitable<boolean> {
    if (this.parts.host.settings.writeBehind === undefined && this.#writes.size === 0)
      return super.write(spec, value, pending);
    if (pending?.isClosed) return false;
    const { key } = spec;
    const name = this.parts.gate.admit(key);
    const earlier = this.#writes.get(key);
    const replaced = earlier ? liveEntry(earlier) : this.parts.near.get(key);
    const whole = inherit(spec, earlier ? replaced && earlier.spec : replaced?.details?.spec);

    if (this.#isPlain(whole, value, pending)) {
      const write = prepare(this.parts, name, whole, value, earlier, replaced);
      if (this.#buffer.hasRoomFor(write)) return this.#accept(write, !!replaced, pending);
      if (this.parts.transport.isDown(name))
        throw new StoreError('it is down, and the `writeBehind` buffer is full', { key });
      void this.#buffer.flushAndReport();
    }
    // Do not wait for other keys' writes. One that lands later rightly invalidates this entry.
    this.#sendAhead(this.#before(whole));
    return this.#behind(this.#on(key), async () => {
      const isStored = await super.write(spec, value, pending);
      if (isStored && value !== undefined) this.#buffer.drop(earlier);
      return isStored;
    });
  }

  override size(scope?: Pattern): Promise<number> {
    if (this.#writes.size === 0) return super.size(scope);
    return this.#buffer.flush().then(() => super.size(scope));
  }

  override async keys(pattern: Pattern, query?: KeyQuery): Promise<string[]> {
    const buffered = this.#buffer.matching(pattern).map(({ spec }) => spec.key);
    const stored = await super.keys(pattern, query);
    return buffered.length > 0 ? [...new Set([...stored, ...buffered])] : stored;
  }

  override load(load: Load, callSource: () => unknown): Promise<unknown> {
    this.#sendAhead(this.#before(load.spec));
    return super.load(load, callSource);
  }

  override readInput(pending: PendingWrite, key: string, read: () => unknown): Promise<unknown> {
    this.#sendAhead(this.#on(key));
    return super.readInput(pending, key, read);
  }

  override amend(key: string, patch: Partial<Spec>, pending?: PendingWrite): Promise<void> {
    return this.#behind(this.#on(key), () => super.amend(key, patch, pending));
  }

  override restart(key: string, ttl?: number): Promise<boolean> {
    return this.#behind(this.#on(key), () => super.restart(key, ttl));
  }

  override delete(key: string, pending?: PendingWrite): Awaitable<boolean> {
    const write = this.#writes.get(key);
    if (!write || pending?.isClosed) return super.delete(key, pending);
    const entry = liveEntry(write);
    this.#buffer.drop(write);
    return andThen(super.delete(key, pending), (wasStored) => {
      if (entry && !wasStored) this.#removed('delete', entry);
      return !!entry;
    });
  }

  override deleteMatching(pattern: Pattern): Promise<boolean> {
    const deleted = super.deleteMatching(pattern);
    for (const { spec } of this.#buffer.matching(pattern)) this.parts.gate.admit(spec.key);
    return deleted;
  }

  override async invalidateTag(tag: string, kept?: Kept): Promise<string[]> {
    // A buffered write has no stale window, so expiring it is the same as removing it.
    const tagged = this.#buffer.tagged(tag);
    const entries = tagged.flatMap((write) => liveEntry(write) ?? []);
    for (const write of tagged) this.#buffer.revoke(write);
    const keys = await this.#invalidate('tags', () => super.invalidateTag(tag, kept));
    for (const entry of entries) {
      if (keys.has(entry.key)) continue;
      if (kept === 'stale') this.#removed('expire', entry);
      else this.#removed('tag_invalidation', entry, { tag });
      keys.add(entry.key);
    }
    return [...keys];
  }

  override async invalidateDependents(key: string): Promise<boolean> {
    const invalidate = () => revoke(this.parts, nameOf(KEY, key));
    return (await this.#invalidate('dependencies', invalidate)).size > 0;
  }

  override flush(scope?: Pattern): Promise<void> {
    for (const write of this.#buffer.matching(startingWith(scope?.prefix ?? '')))
      this.#buffer.drop(write);
    this.parts.deadlines.clear(scope?.prefix);
    return super.flush(scope);
  }

  override async sync(): Promise<void> {
    // Writes that are still in middleware reach the buffer first.
    await super.sync();
    await this.#buffer.flush();
  }

  override close(bus: EventBus): Promise<void> {
    this.#buffer.stop();
    return super.close(bus, this.#buffer.drain());
  }

  /**
   * Whether a write can be buffered: it must mean the same when it lands later, and need no other
   * write to land first.
   */
  #isPlain(spec: Spec, value: unknown, pending?: PendingWrite): boolean {
    if (this.parts.host.settings.writeBehind === undefined || this.#buffer.isExiting) return false;
    if (pending && (!pending.isLive || !pending.isExplicit || pending.load || isInPlace(pending)))
      return false;
    const isBound = spec.source || spec.dependencies?.length || graceOf(spec.timing, spec.ttl) > 0;
    return value !== undefined && !isBound;
  }

  #accept(write: BufferedWrite, replaced: boolean, pending?: PendingWrite): true {
    const { key } = write.spec;
    const { name } = write;
    this.parts.near.forget(name);
    this.parts.deadlines.dropOrExpire(key);
    this.#buffer.add(write);
    this.parts.deadlines.follow(write.entry!);
    void replaceSource(this.parts, write.spec, pending);
    supersede(this.parts.host, key, pending);
    this.parts.host.counts.sets++;
    this.parts.host.outdate({ key, kind: 'changed', cause: pending });
    this.parts.events.written({ type: 'set', name }, write.entry, replaced);
    return true;
  }

  #removed(type: EVENT, entry: Entry, cause?: { tag: string }): void {
    this.parts.host.counts[type === 'expire' ? 'expirations' : 'deletes']++;
    this.parts.events.emit(type, entry.key, () => entry, { cause });
  }

  /**
   * Returns a buffered entry with the right `createdAt`. Without a near copy, only the store knows
   * whether the write replaces an entry, whose `createdAt` it would keep.
   */
  #dated(write: BufferedWrite): Awaitable<Entry | undefined> {
    const { transport } = this.parts;
    if (write.isDated || write.sending || !liveEntry(write) || transport.isDown())
      return liveEntry(write);
    write.isDated = true;
    const date = ({ createdAt }: Cell) => {
      if (write.entry && createdAt !== undefined) write.entry = { ...write.entry, createdAt };
    };
    const dated = transport.readOne(write.name, 'head').then(date, ignore);
    return dated.then(() => liveEntry(write));
  }

  /**
   * Runs an invalidation, first sending the writes that may inherit tags or dependencies, since
   * only the store knows what they inherit.
   */
  async #invalidate(list: 'tags' | 'dependencies', invalidate: () => Promise<string[]>) {
    const unsure = [...this.#writes.values()].filter(
      ({ spec }) => list === 'dependencies' || !spec.tags,
    );
    for (const write of unsure) write.isFollowed = true;
    const sent = Promise.allSettled(unsure.map((write) => this.#buffer.flush([write])));
    const removed = new Set(await invalidate());
    for (const write of unsure) if (removed.has(write.spec.key)) this.#buffer.drop(write);
    // If a write definitely failed, the invalidation saw the stored entry, which is enough. A write
    // that timed out may still land afterwards, so reject.
    for (const result of await sent)
      if (result.status === 'rejected' && isInDoubt(result.reason)) throw result.reason;
    return removed;
  }

  /** Queues a change behind buffered writes. Rejects if they fail, as it may have missed them. */
  #behind<T>(writes: BufferedWrite[], change: () => Promise<T>): Promise<T> {
    if (writes.length === 0) return change();
    for (const write of writes) write.isFollowed = true;
    return Promise.all([this.#buffer.flush(writes), change()]).then(([, result]) => result);
  }

  /** Does not wait: a load survives a store failure, and failed writes stay buffered. */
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
}

function hit(write: BufferedWrite): Entry | undefined {
  const entry = liveEntry(write);
  return entry && (write.entry = { ...entry, hits: entry.hits + 1 });
}
