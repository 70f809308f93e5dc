import type { Core } from '../cache/core';
import type { PendingWrite } from '../entries/pending-write';
import type { EntryEvent, EVENT } from '../events/events';
import { startTimer } from '../platform/timer';
import type { Load } from '../sources/load';
import { applyAmendment, applyDrop, applyRemoval, applyWrite, entryOf, hasValue } from './apply';
import { Link, timeOf } from './link';
import { isAfter, type Message, type Removal, type Stamp, type Write } from './messages';
import { Recent } from './recent';

const LOSSES = ['delete', 'tag_invalidation', 'dependency_invalidation', 'evict'] as const;

/** Long enough for a closing tab's last save to finish. */
const LAST_SAVE = 500;

/**
 * Keeps one cache in step with the others on a channel. Of two concurrent writes, the one with the
 * later stamp wins. A removal wins over any concurrent write: the journal rejects a write with an
 * earlier stamp, and a write with a later stamp is retracted by the tab that made it.
 */
export class Replica {
  readonly link: Link;
  /** Keys that lost their value to another tab's write. Broadcasting their reloads could loop. */
  readonly #displaced = new Recent<true>();
  /** When each pending plain write was called. */
  readonly #calledAt = new WeakMap<PendingWrite, number>();
  readonly #forcedAt = new WeakMap<PendingWrite, Stamp>();
  #hasRemoved = false;

  constructor(
    private readonly core: Core,
    name: string,
    private readonly saveSoon: () => void,
  ) {
    this.link = new Link(core, name, (message) => this.#receive(message));
  }

  /** Broadcasts a removal. Call it first, so that it precedes any changes by its listeners. */
  announce(removal: Removal): void {
    this.link.send(removal, this.link.stamp('removal'));
    this.#saveRemoval();
  }

  /**
   * Records when a plain write was called, so that a newer remote write can cancel it. Writes with
   * a source are left out: any remote write cancels a load anyway, and setting a source must
   * survive.
   */
  noteCall(write: PendingWrite): void {
    if (!write.spec?.source) this.#calledAt.set(write, Date.now());
  }

  /** A forced load supersedes those of the other tabs. */
  noteLoad(load: Load): void {
    if (!load.isOverriding) return;
    const stamp = this.link.stamp();
    this.#forcedAt.set(load, stamp);
    this.link.send({ type: 'force', key: load.key }, stamp);
  }

  /**
   * Runs a local write and broadcasts it, unless it only reloads a value that another tab
   * displaced.
   */
  share(key: string, write: PendingWrite | undefined, land: () => Write | undefined): void {
    const isReload = write && !write.isExplicit && !(write as Load).isForced;
    if (!write?.isClosed && this.#displaced.delete(key) && isReload) {
      this.#watchLosses(land, (lost) => this.#displaced.set(lost, true));
    } else {
      this.link.sendOutcome(land);
    }
  }

  #receive(message: Message): void {
    const { memory } = this.core;
    const { journal } = this.link;
    journal.note(message);
    switch (message.type) {
      case 'leave':
        // Save again: the closing tab's last save may have been made before it heard of a removal.
        if (this.#hasRemoved) startTimer(() => this.#saveRemoval(), LAST_SAVE);
        return;
      case 'force':
        for (const write of memory.pending.on(message.key))
          if (write.load && !isAfter(this.#forcedAt.get(write), message))
            memory.pending.discardValue(write);
        return this.core.bus.deliver();
      case 'missing':
        return memory.dropExpiredValue(message.key);
      case 'ttl':
      case 'metadata':
        if (journal.amendmentsOf(message.key).includes(message)) applyAmendment(memory, message);
        return;
      case 'write':
      case 'drop':
        if (isAfter(journal.keys.get(message.key), message)) return;
        return this.#watchLosses(
          () => this.#write(message),
          (key, type) => {
            this.#displaced.set(key, true);
            if (type !== 'evict') this.#takeBack(key, message);
          },
        );
      default:
        return this.#remove(message);
    }
  }

  #write(message: Write & Stamp): void {
    const { memory, bus } = this.core;
    const { journal } = this.link;
    const { key } = message;
    for (const write of memory.pending.on(key)) {
      if ((this.#calledAt.get(write) ?? Infinity) < timeOf(message)) memory.pending.cancel(write);
    }
    if (message.type === 'drop') return this.#drop(key);
    if (journal.hasRemoved(message.entry, message)) {
      if (hasValue(memory, key)) this.#drop(key);
      return;
    }
    this.#displaced.delete(key);
    try {
      applyWrite(memory, message);
    } catch (error) {
      this.#drop(key);
      return bus.reportError(error, key);
    }
    for (const later of journal.amendmentsOf(key)) applyAmendment(memory, later);
  }

  #drop(key: string): void {
    const { memory } = this.core;
    this.#displaced.set(key, true);
    if (hasValue(memory, key)) this.#saveRemoval();
    applyDrop(memory, key);
  }

  #remove(removal: Removal & Stamp): void {
    const { journal, lastWrite } = this.link;
    const apply = () => applyRemoval(this.core.memory, removal);
    this.#saveRemoval();
    if (!isAfter(lastWrite, removal)) return void apply();
    const types = 'expires' in removal && removal.expires ? [...LOSSES, 'expire' as const] : LOSSES;
    this.#watchLosses(apply, (key) => this.#takeBack(key, removal), types);
    // A full flush fires no per-key events, so check every recently written key.
    if (removal.type !== 'flush' || removal.pattern) return;
    for (const [key] of journal.keys.entries()) this.#takeBack(key, removal);
  }

  /** Retracts a local write that `cause` has undone here, but other tabs would accept. */
  #takeBack(key: string, cause: Stamp): void {
    const { link } = this;
    const written = link.journal.keys.get(key);
    const entry = entryOf(this.core.memory, key);
    const isUndone = entry?.value === undefined || entry.details?.stale;
    if (written?.tab === link.tab && isAfter(written, cause) && isUndone) {
      link.send({ type: 'drop', key }, written);
    }
  }

  #watchLosses(
    change: () => unknown,
    onLoss: (key: string, type: string) => void,
    types: readonly EVENT[] = LOSSES,
  ): void {
    const removers = types.map((type) =>
      this.core.bus.on(type, ({ key }: EntryEvent) => onLoss(key, type)),
    );
    try {
      change();
    } finally {
      for (const remove of removers) remove();
    }
  }

  /** Schedules a save, since the snapshot may hold what was removed even if memory did not. */
  #saveRemoval(): void {
    this.#hasRemoved = true;
    if (this.link.isOpen) this.saveSoon();
  }
}
