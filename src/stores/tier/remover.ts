import type { EVENT } from '../../events/events';
import { MultiMap } from '../../structures/multi-map';
import type { Cell } from '../backend';
import { holdsFor, linksOf, type Void } from './links';
import { parseWatcher, textOf, watcherOf } from './names';
import { causeOf, nameOfCause, type Cause, type Notice } from './notice';
import type { Parts } from './parts';
import { decodeEntry, parseHead, type StoredEntry } from './stored-entry';

/** One cell whose watchers a sweep goes through. */
interface Step {
  name: string;
  cause: Cause;
  /** The sources of what is removed go too, if they were registered by this `Sources.clock`. */
  dropsSourcesUpTo?: number;
}

/** Removes entries, and then what rested on them. */
export class Remover {
  readonly #parts: Parts;
  readonly #collectors = new MultiMap<{ keys: Set<string> }>();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Returns the cell as it was, or `undefined` if it held another version than `ifVersion`. */
  async remove(notice: Omit<Notice, 'id'>, ifVersion?: string): Promise<Cell | undefined> {
    const { announcer, core } = this.#parts;
    const event = notice.type === 'cleared' ? 'delete' : (notice.type as EVENT);
    const withoutBody = !core.bus.hearsKey(event, textOf(notice.name));
    const { applied, before } = await announcer.send(
      { type: 'remove', ifVersion, withoutBody },
      notice,
    );
    if (!applied) return undefined;
    await this.unlinkCell(notice.name, before);
    return before;
  }

  /** Finishes, for an entry that is void, an invalidation that another cache began. */
  async discard({ name, version, cause }: Void): Promise<void> {
    const before = await this.#removeVoid(name, version, { name, cause });
    if (before?.isWatched) await this.#run(stepBelow(name, { name, cause }));
  }

  /**
   * Removes the entries that a change to a cell has voided. No reader can be served them even now:
   * this fires their events and frees their space. So if the store fails, or the process dies,
   * readers finish the work and nothing is lost.
   */
  sweep(name: string, dropsSourcesUpTo?: number): Promise<void> {
    return this.#parts.order.track(this.#run({ name, cause: causeOf(name), dropsSourcesUpTo }));
  }

  /** Gathers the keys that any cache removes on account of a cell, until it is stopped. */
  collect(name: string): { keys: Set<string>; stop: () => void } {
    const collector = {
      keys: new Set<string>(),
      stop: () => this.#collectors.delete(name, collector),
    };
    this.#collectors.add(name, collector);
    return collector;
  }

  noteRemoval({ name, cause }: Pick<Notice, 'name' | 'cause'>): void {
    if (cause)
      for (const { keys } of this.#collectors.get(nameOfCause(cause))) keys.add(textOf(name));
  }

  /** Takes one write of an entry off the lists of the cells that it rested on. */
  async unlink(name: string, version: string, cells: readonly string[]): Promise<void> {
    const watcher = watcherOf(version, name);
    const { connection } = this.#parts;
    // A watcher that stays behind is harmless, and runs out or is dropped by the next sweep.
    await Promise.allSettled(
      cells.map((cell) => connection.apply(cell, { type: 'unwatch', watcher })),
    );
  }

  unlinkCell(name: string, cell: Cell): Promise<void> | undefined {
    const cells = linksOf(cell).map((link) => link.name);
    return cells.length > 0 ? this.unlink(name, cell.version!, cells) : undefined;
  }

  /** Fires the event for an entry that this cache has removed. */
  emit(notice: Omit<Notice, 'id'>, before: Cell): void {
    this.#parts.counts.deletes++;
    this.#parts.events.removed(notice, () => this.entryOf(notice.name, before));
  }

  /** A removed entry, if its value was fetched. */
  entryOf(name: string, cell: Cell): StoredEntry | undefined {
    if (cell.body === undefined) return undefined;
    const now = Date.now();
    const deadline = { expiresAt: now, expiredBy: now };
    const { serializer } = this.#parts.settings;
    return decodeEntry(textOf(name), cell, parseHead(cell.head!), deadline, serializer);
  }

  async #run(first: Step): Promise<void> {
    const steps = [first];
    try {
      for (const step of steps) {
        for await (const watchers of this.#parts.connection.pages('watchers', step.name)) {
          const remove = async ({ name, version }: { name: string; version: string }) => {
            const before = await this.#removeVoid(name, version, step);
            if (before?.isWatched) steps.push(stepBelow(name, step));
          };
          await Promise.all((await this.#voidAmong(step.name, watchers)).map(remove));
        }
      }
    } catch (error) {
      this.#parts.report(error);
    }
  }

  async #voidAmong(name: string, watchers: string[]) {
    const { connection } = this.#parts;
    const listed = watchers.map(parseWatcher);
    const cells = await connection.read(
      listed.map((watcher) => watcher.name),
      'head',
    );
    // Read last, or an entry written meanwhile under a new mark would look void.
    const parent = (await connection.read([name], 'head'))[0]!;
    const isStored = (version: string, index: number) => cells[index]!.version === version;
    // With a mark in place, a watcher with no entry may be a write on its way.
    const leftovers = listed.filter(
      ({ version }, index) => !parent.mark && !isStored(version, index),
    );
    await Promise.all(leftovers.map((one) => this.unlink(one.name, one.version, [name])));
    return listed.filter(
      ({ version }, index) =>
        isStored(version, index) &&
        linksOf(cells[index]!).some((link) => link.name === name && holdsFor(link, parent) <= 0),
    );
  }

  async #removeVoid(name: string, version: string, { cause, dropsSourcesUpTo }: Step) {
    const { sources, claims } = this.#parts;
    const type = cause.tag ? 'tag_invalidation' : 'dependency_invalidation';
    const keepsSources = dropsSourcesUpTo === undefined;
    const notice = { type, name, cause, keepsSources } as const;
    const before = await this.remove(notice, version);
    if (!before) return undefined;
    const key = textOf(name);
    const isOutright = !keepsSources && !cause.tag;
    if (!keepsSources)
      sources.drop([key, ...(isOutright ? sources.relyingOn(name) : [])], dropsSourcesUpTo);
    sources.lostValue(key);
    claims.outdate({ key, kind: isOutright ? 'revoked' : 'changed' });
    this.noteRemoval(notice);
    this.emit(notice, before);
    return before;
  }
}

/** The step for a removed entry's dependents. Those of a tagged entry keep their sources. */
function stepBelow(name: string, step: Step): Step {
  return step.cause.tag ? { name, cause: causeOf(name) } : { ...step, name };
}
