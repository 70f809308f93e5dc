import type { Core } from '../../../cache/core';
import type { AttachedStore } from '../../../cache/features';
import { inherit, type Entry, type Spec } from '../../../entries/entry';
import { isInPlace, type PendingWrite } from '../../../entries/pending-write';
import { graceOf } from '../../../entries/timing';
import { StoreError } from '../../../errors';
import type { EVENT } from '../../../events/events';
import type { Load } from '../../../sources/load';
import { andThen, ignore, type Awaitable } from '../../../util/promises';
import type { Cell, Feed, StoreBackend } from '../../backend';
import { assemble } from '../assemble';
import { isTrustedOrRecent } from '../operations/joining';
import { dependsOn, isForChange } from '../operations/read';
import { revoke } from '../operations/remove';
import { replaceSource, supersede } from '../operations/write';
import { KEY, nameOf, startingWith } from '../records/names';
import { storeTier } from '../store-tier';
import { isInDoubt, liveEntry, prepare, type BufferedWrite } from './buffered-write';
import { WriteBuffer } from './write-buffer';

/** Opens a store's tier inside `writeBehind`, which passes calls on while it holds no write. */
export function openTier(core: Core, open: (feed: Feed) => StoreBackend): AttachedStore {
  const parts = assemble(core, open, (notice) => buffered.size > 0 && buffer.hear(notice));
  const { host, gate, near, transport, deadlines, events } = parts;
  const tier = storeTier(parts);
  const buffer: WriteBuffer = new WriteBuffer(parts);
  const buffered: WriteBuffer['writes'] = buffer.writes;

  const wrapped: AttachedStore = {
    ...tier,
    dependsOn: (key, dependency) => dependsOn(wrapped, key, dependency),

    read(key, access, purpose) {
      if (buffered.size === 0) return tier.read(key, access, purpose);
      const write = buffered.get(key);
      const afterSending = (writes?: BufferedWrite[]) =>
        buffer.flush(writes).then(
          () => tier.read(key, access, purpose),
          (error) => {
            near.forget(nameOf(KEY, key));
            if (isForChange(purpose)) throw error;
            return host.report(error, key);
          },
        );
      // An in-place change needs the write's stored version, so send the write first.
      if (write && (isForChange(purpose) || write.isFollowed)) return afterSending([write]);
      const serve = (own: BufferedWrite) => (access === 'use' ? hit(own) : dated(own));
      if (write && mayServe(write)) return serve(write);
      if (write) {
        // The message that cancels the write may be waiting. If we cannot tell, the store decides.
        const caughtUp = () =>
          buffered.get(key) === write ? serve(write) : wrapped.read(key, access, purpose);
        return transport.catchUp().then(caughtUp, () => afterSending(writesOn(key)));
      }
      const found = tier.read(key, access, purpose);
      if (!(found instanceof Promise) && near.get(key)) return found;
      // The store cannot know that a dependency, at any depth, has a buffered write, so flush and
      // read again.
      return andThen(found, (entry) => (entry?.details?.inputs().length ? afterSending() : entry));
    },

    write(spec, value, pending) {
      if (host.settings.writeBehind === undefined && buffered.size === 0)
        return tier.write(spec, value, pending);
      if (pending?.isClosed) return false;
      const { key } = spec;
      const name = gate.admit(key);
      const earlier = buffered.get(key);
      const replaced = earlier ? liveEntry(earlier) : near.get(key);
      const whole = inherit(spec, earlier ? replaced && earlier.spec : replaced?.details?.spec);

      if (isPlain(whole, value, pending)) {
        const write = prepare(parts, name, whole, value, earlier, replaced);
        if (buffer.hasRoomFor(write)) return accept(write, !!replaced, pending);
        if (transport.isDown(name))
          throw new StoreError('it is down, and the `writeBehind` buffer is full', { key });
        void buffer.flushAndReport();
      }
      // Do not wait for other keys' writes. One that lands later rightly invalidates this entry.
      sendAhead(neededBy(whole));
      return behind(writesOn(key), async () => {
        const isStored = await tier.write(spec, value, pending);
        if (isStored && value !== undefined) buffer.drop(earlier);
        return isStored;
      });
    },

    size(range) {
      if (buffered.size === 0) return tier.size(range);
      return buffer.flush().then(() => tier.size(range));
    },

    async keys(pattern, query) {
      const keys = buffer.matching(pattern).map(({ spec }) => spec.key);
      const stored = await tier.keys(pattern, query);
      return keys.length > 0 ? [...new Set([...stored, ...keys])] : stored;
    },

    load(load: Load, callSource) {
      sendAhead(neededBy(load.spec));
      return tier.load(load, callSource);
    },

    readInput(pending, key, read) {
      sendAhead(writesOn(key));
      return tier.readInput(pending, key, read);
    },

    amend: (key, patch, pending) => behind(writesOn(key), () => tier.amend(key, patch, pending)),
    restart: (key, ttl) => behind(writesOn(key), () => tier.restart(key, ttl)),

    delete(key, pending) {
      const write = buffered.get(key);
      if (!write || pending?.isClosed) return tier.delete(key, pending);
      const entry = liveEntry(write);
      buffer.drop(write);
      return andThen(tier.delete(key, pending), (wasStored) => {
        if (entry && !wasStored) removed('delete', entry);
        return !!entry;
      });
    },

    deleteMatching(pattern) {
      const deleted = tier.deleteMatching(pattern);
      for (const { spec } of buffer.matching(pattern)) gate.admit(spec.key);
      return deleted;
    },

    async invalidateTag(tag, kept) {
      // A buffered write has no stale window, so expiring it is the same as removing it.
      const tagged = buffer.tagged(tag);
      const entries = tagged.flatMap((write) => liveEntry(write) ?? []);
      for (const write of tagged) buffer.revoke(write);
      const keys = await invalidateAll('tags', () => tier.invalidateTag(tag, kept));
      for (const entry of entries) {
        if (keys.has(entry.key)) continue;
        if (kept === 'stale') removed('expire', entry);
        else removed('tag_invalidation', entry, { tag });
        keys.add(entry.key);
      }
      return [...keys];
    },

    async invalidateDependents(key) {
      const invalidate = () => revoke(parts, nameOf(KEY, key));
      return (await invalidateAll('dependencies', invalidate)).size > 0;
    },

    flush(range) {
      for (const write of buffer.matching(startingWith(range?.prefix ?? ''))) buffer.drop(write);
      deadlines.clear(range?.prefix);
      return tier.flush(range);
    },

    async sync() {
      // Writes that are still in middleware reach the buffer first.
      await tier.sync();
      await buffer.flush();
    },

    close(bus) {
      buffer.stop();
      return tier.close(bus, buffer.drain());
    },
  };
  return wrapped;

  /**
   * Whether a write can be buffered: it must mean the same when it lands later, and need no other
   * write to land first.
   */
  function isPlain(spec: Spec, value: unknown, pending?: PendingWrite): boolean {
    if (host.settings.writeBehind === undefined || buffer.isExiting) return false;
    if (pending && (!pending.isLive || !pending.isExplicit || pending.load || isInPlace(pending)))
      return false;
    const isBound = spec.source || spec.dependencies?.length || graceOf(spec.timing, spec.ttl) > 0;
    return value !== undefined && !isBound;
  }

  /** With no messages to wait for, nothing can cancel the write, so it is the key's next value. */
  function mayServe({ entry }: BufferedWrite): boolean {
    return !entry || !transport.canCatchUp || isTrustedOrRecent(parts, entry.updatedAt);
  }

  function accept(write: BufferedWrite, replaced: boolean, pending?: PendingWrite): true {
    const { key } = write.spec;
    const { name } = write;
    near.forget(name);
    deadlines.dropOrExpire(key);
    buffer.add(write);
    deadlines.follow(write.entry!);
    void replaceSource(parts, write.spec, pending);
    supersede(host, key, pending);
    host.counts.sets++;
    host.outdate({ key, kind: 'changed', cause: pending });
    events.written({ type: 'set', name }, write.entry, replaced);
    return true;
  }

  function removed(type: EVENT, entry: Entry, cause?: { tag: string }): void {
    host.counts[type === 'expire' ? 'expirations' : 'deletes']++;
    events.emit(type, entry.key, () => entry, { cause });
  }

  /**
   * Returns a buffered entry with the right `createdAt`. Without a near copy, only the store knows
   * whether the write replaces an entry, whose `createdAt` it would keep.
   */
  function dated(write: BufferedWrite): Awaitable<Entry | undefined> {
    if (write.isDated || write.sending || !liveEntry(write) || transport.isDown())
      return liveEntry(write);
    write.isDated = true;
    const date = ({ createdAt }: Cell) => {
      if (write.entry && createdAt !== undefined) write.entry = { ...write.entry, createdAt };
    };
    const read = transport.readOne(write.name, 'head').then(date, ignore);
    return read.then(() => liveEntry(write));
  }

  /**
   * Runs an invalidation, first sending the writes that may inherit tags or dependencies, since
   * only the store knows what they inherit.
   */
  async function invalidateAll(list: 'tags' | 'dependencies', invalidate: () => Promise<string[]>) {
    const unsure = [...buffered.values()].filter(
      ({ spec }) => list === 'dependencies' || !spec.tags,
    );
    for (const write of unsure) write.isFollowed = true;
    const sent = Promise.allSettled(unsure.map((write) => buffer.flush([write])));
    const keys = new Set(await invalidate());
    for (const write of unsure) if (keys.has(write.spec.key)) buffer.drop(write);
    // If a write definitely failed, the invalidation saw the stored entry, which is enough. A write
    // that timed out may still land afterwards, so reject.
    for (const result of await sent)
      if (result.status === 'rejected' && isInDoubt(result.reason)) throw result.reason;
    return keys;
  }

  /** Queues a change behind buffered writes. Rejects if they fail, as it may have missed them. */
  function behind<T>(writes: BufferedWrite[], change: () => Promise<T>): Promise<T> {
    if (writes.length === 0) return change();
    for (const write of writes) write.isFollowed = true;
    return Promise.all([buffer.flush(writes), change()]).then(([, result]) => result);
  }

  /** Does not wait: a load survives a store failure, and failed writes stay buffered. */
  function sendAhead(writes: BufferedWrite[]): void {
    if (writes.length > 0) buffer.flush(writes).catch(ignore);
  }

  /** The buffered writes that must land before a write that is not buffered. */
  function neededBy({ key, dependencies }: Spec): BufferedWrite[] {
    return dependencies?.length ? [...buffered.values()] : writesOn(key);
  }

  function writesOn(key: string): BufferedWrite[] {
    const write = buffered.get(key);
    return write ? [write] : [];
  }
}

function hit(write: BufferedWrite): Entry | undefined {
  const entry = liveEntry(write);
  return entry && (write.entry = { ...entry, hits: entry.hits + 1 });
}
