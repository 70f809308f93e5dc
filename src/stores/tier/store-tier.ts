import type { AttachedStore } from '../../cache/attachment';
import type { Core } from '../../cache/core';
import type { Entry, Spec } from '../../entries/entry';
import type { PendingWrite } from '../../entries/pending-write';
import type { Access, InFlight, Kept, KeyQuery, Purpose, SourceTable } from '../../entries/tier';
import type { EventBus } from '../../events/event-bus';
import type { Pattern } from '../../patterns/pattern';
import { withDeadline } from '../../platform/timer';
import type { Load } from '../../sources/load';
import { ignore, type Awaitable } from '../../util/awaitable';
import { RELEASE } from '../../util/release';
import type { Feed, StoreBackend } from '../backend';
import { assemble } from './assemble';
import { expireTag } from './operations/expire-tag';
import { linkTags } from './operations/late-tags';
import { countEntries, listKeys } from './operations/list';
import { load, readInput } from './operations/load';
import type { Parts } from './operations/parts';
import { dependsOn, read } from './operations/read';
import { deleteKey, revoke } from './operations/remove';
import { deleteMatching, flush } from './operations/remove-many';
import { amend, restart, writeSource } from './operations/rewrite';
import { writeValue } from './operations/write';
import { KEY, nameOf, TAG } from './records/names';
import type { Notice } from './records/notice';

/**
 * The tier of a cache that has a store: the store (L2) holds the entries, and memory (L1) holds
 * only copies.
 */
export class StoreTier implements AttachedStore {
  readonly release = RELEASE;
  readonly near: AttachedStore['near'];
  readonly sources: SourceTable;
  readonly inFlight: InFlight;
  protected readonly parts: Parts;

  constructor(core: Core, open: (feed: Feed) => StoreBackend) {
    this.parts = assemble(core, open, (notice) => this.heard?.(notice));
    this.near = this.parts.near;
    this.sources = this.parts.sources;
    this.inFlight = core.pending;
  }

  /** Called with each invalidation message from another cache, before it is acted on. */
  protected heard?(notice: Notice): void;

  ready(): Promise<void> {
    const { transport, host } = this.parts;
    return transport.catchUp().catch((error) => host.report(error));
  }

  read(key: string, access?: Access, purpose?: Purpose): Awaitable<Entry | undefined> {
    return read(this.parts, key, access, purpose);
  }

  size(scope?: Pattern): Promise<number> {
    return countEntries(this.parts, scope?.prefix);
  }

  keys(pattern: Pattern, query?: KeyQuery): Promise<string[]> {
    return listKeys(this.parts, pattern, query);
  }

  write(spec: Spec, value: unknown, pending?: PendingWrite): Awaitable<boolean> {
    if (pending?.isClosed) return false;
    const name = this.parts.gate.admit(spec.key, spec.dependencies);
    return value === undefined || pending?.state === 'outdated'
      ? writeSource(this.parts, spec, pending)
      : writeValue(this.parts, name, spec, value, pending);
  }

  load(pending: Load, callSource: () => unknown): Promise<unknown> {
    return load(this.parts, pending, callSource);
  }

  linkTags(pending: Load, tags: readonly string[]): Promise<boolean> {
    return linkTags(this.parts, pending, tags);
  }

  readInput(pending: PendingWrite, key: string, read: () => unknown): Promise<unknown> {
    return readInput(this.parts, pending, key, read);
  }

  amend(key: string, patch: Partial<Spec>, pending?: PendingWrite): Promise<void> {
    return amend(this.parts, key, patch, pending);
  }

  restart(key: string, ttl?: number): Promise<boolean> {
    return restart(this.parts, key, ttl);
  }

  delete(key: string, pending?: PendingWrite): Awaitable<boolean> {
    return !pending?.isClosed && deleteKey(this.parts, key, pending);
  }

  deleteMatching(pattern: Pattern): Promise<boolean> {
    return this.parts.gate.track(deleteMatching(this.parts, pattern));
  }

  invalidateTag(tag: string, kept?: Kept): Promise<string[]> {
    return kept === 'stale'
      ? expireTag(this.parts, tag)
      : revoke(this.parts, nameOf(TAG, tag), kept);
  }

  async invalidateDependents(key: string): Promise<boolean> {
    return (await revoke(this.parts, nameOf(KEY, key))).length > 0;
  }

  dependsOn(key: string, dependency: string): Promise<boolean> {
    return dependsOn(this, key, dependency);
  }

  flush(scope?: Pattern): Promise<void> {
    return flush(this.parts, scope?.prefix);
  }

  sync(): Promise<void> {
    return this.#finish(this.parts.host.pending.explicit());
  }

  /** Gives the changes that still need the cache one store timeout in which to reach the store. */
  drain(): Promise<void> | undefined {
    const { host, transport, gate } = this.parts;
    const pending = host.pending.explicit().filter(({ load }) => !load);
    if (pending.length === 0 && !gate.hasPatternDeletes) return undefined;
    return withDeadline(this.#finish(pending), transport.timeout(), ignore);
  }

  /** Finishes the work in progress and `lastWork`, then disconnects. */
  async close(bus: EventBus, lastWork?: Promise<void>): Promise<void> {
    const { host, gate, transport, deadlines, watchers, sources, near } = this.parts;
    host.close(bus);
    deadlines.stop();
    watchers.stop();
    sources.clear();
    // This `await` also lets the cache cancel its loads, so the gate sees their lease releases.
    await lastWork;
    await gate.close();
    await transport.close().catch((error) => host.report(error));
    near.forgetAll();
  }

  /** Waits for changes that are still in middleware or a source, and then for the store. */
  async #finish(pending: readonly PendingWrite[]): Promise<void> {
    const ended = (write: PendingWrite) => new Promise<void>((resolve) => write.onClose(resolve));
    await Promise.all(pending.map(ended));
    await this.parts.gate.finished();
  }
}
