import type { Cell } from '../backend';
import { holdsFor } from './links';
import { parseWatcher, textOf, watcherOf } from './names';
import type { Notice } from './notice';
import type { Parts } from './parts';
import { decodeEntry, parseHead, type Link } from './stored-entry';

type Cause = NonNullable<Notice['cause']>;

/** Removes entries, and then what rested on them. */
export class Remover {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Returns the cell as it was, or `undefined` if it held another version than `ifVersion`. */
  async remove(what: Omit<Notice, 'id'>, ifVersion?: string): Promise<Cell | undefined> {
    const { announcer, ids } = this.#parts;
    const { applied, before } = await announcer.send({ ...what, id: ids.next() }, (notice) => ({
      type: 'remove',
      ifVersion,
      notice,
    }));
    if (!applied) return undefined;
    await this.unlinkCell(what.name, before);
    return before;
  }

  /** Removes an entry that is void already, and what rests on it. */
  async discard(name: string, version: string, cause: Cause): Promise<void> {
    const before = await this.#removeVoid(name, version, cause, true);
    if (before?.isWatched)
      await this.sweep(name, { dependencyKey: cause.dependencyKey ?? textOf(name) }, true);
  }

  /**
   * Removes the entries that a change to a cell has voided, and returns the keys of the nearest.
   * No reader can be served them even now: this fires their events and frees their space. So if
   * the store fails, or the process dies, readers finish the work and nothing is lost.
   */
  async sweep(root: string, cause: Cause, keepsSources: boolean): Promise<string[]> {
    const nearest: string[] = [];
    const queue = [{ name: root, cause, keepsSources }];
    try {
      for (const step of queue) {
        for await (const watchers of this.#parts.connection.pages('watchers', step.name)) {
          const removals = (await this.#voidAmong(step.name, watchers)).map(
            async ({ name, version }) => {
              const before = await this.#removeVoid(name, version, step.cause, step.keepsSources);
              if (before && step.name === root) nearest.push(textOf(name));
              if (!before?.isWatched) return;
              const dependencyKey = step.cause.dependencyKey ?? textOf(name);
              queue.push({
                name,
                cause: { dependencyKey },
                keepsSources: keepsSources || !!cause.tag,
              });
            },
          );
          await Promise.all(removals);
        }
      }
    } catch (error) {
      this.#parts.report(error);
    }
    return nearest;
  }

  /** Takes one write of an entry off the lists of the cells that it rested on. */
  async unlink(name: string, version: string, links: readonly Link[]): Promise<void> {
    const watcher = watcherOf(version, name);
    const { connection } = this.#parts;
    // A watcher that stays behind is harmless, and runs out or is dropped by the next sweep.
    await Promise.allSettled(
      links.map((link) => connection.apply(link.name, { type: 'unwatch', watcher })),
    );
  }

  async unlinkCell(name: string, cell: Cell): Promise<void> {
    await this.unlink(name, cell.version!, linksOf(cell));
  }

  /** Fires the event for an entry that this cache has removed. */
  emit({ type, name, cause }: Pick<Notice, 'type' | 'name' | 'cause'>, before: Cell): void {
    const { core, announcer } = this.#parts;
    const key = textOf(name);
    core.counts.deletes++;
    announcer.emit(type, key, cause, () =>
      decodeEntry(key, before, parseHead(before.head!), Date.now(), core.settings.serializer),
    );
  }

  async #voidAmong(name: string, watchers: string[]) {
    const listed = watchers.map(parseWatcher);
    const cells = await this.#parts.connection.read(
      listed.map((watcher) => watcher.name),
      'head',
    );
    // Read last, or an entry written meanwhile under a new mark would look void.
    const [parent] = await this.#parts.connection.read([name], 'head');
    const leftovers: Promise<void>[] = [];
    const voided = listed.filter((watcher, index) => {
      const cell = cells[index]!;
      if (cell.version === watcher.version) {
        return linksOf(cell).some((link) => link.name === name && holdsFor(link, parent!) <= 0);
      }
      // With the mark in place it may be a write on its way, which needs its listing.
      if (!parent!.mark)
        leftovers.push(this.unlink(watcher.name, watcher.version, [{ name, mark: '' }]));
      return false;
    });
    await Promise.all(leftovers);
    return voided;
  }

  async #removeVoid(name: string, version: string, cause: Cause, keepsSources: boolean) {
    const type = cause.tag ? 'tag_invalidation' : 'dependency_invalidation';
    const notice = { type, name, cause, keepsSources } as const;
    const before = await this.remove(notice, version);
    if (!before) return undefined;
    const { sources, claims } = this.#parts;
    const key = textOf(name);
    const isOutright = !keepsSources && !cause.tag;
    sources.lostValue(key, keepsSources);
    if (isOutright)
      for (const dependent of sources.relyingOn('key', key)) sources.delete(dependent);
    claims.outdate({ key, kind: isOutright ? 'revoked' : 'changed' });
    this.emit(notice, before);
    return before;
  }
}

function linksOf({ head }: Cell): readonly Link[] {
  try {
    return (head && parseHead(head).links) || [];
  } catch {
    // A record that cannot be read can still be removed.
    return [];
  }
}
