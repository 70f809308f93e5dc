import type { Command, Feed, Outcome } from '../backend';
import { isKey, startingWith, textOf } from './names';
import { isRemoval, isWrite, type Notice } from './notice';
import type { Parts } from './parts';
import { RecentIds } from './recent';

/** A command, before it is given its notice. */
type Change<C = Command> = C extends { notice: string } ? Omit<C, 'notice'> : never;

/** Sends this cache's changes with their notices, and acts on the notices of others. */
export class Announcer implements Feed {
  /** Told of each notice from another cache, before anything here acts on it. */
  onNews: ((notice: Notice) => unknown) | undefined;
  readonly #parts: Parts;
  /** Notices of commands that failed, and so may yet apply. All others of our own are old news. */
  readonly #unknown = new RecentIds();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  async send(change: Change, what: Omit<Notice, 'id'>, id = this.#parts.ids.next()) {
    const { connection, reader } = this.#parts;
    const notice: Notice = { id, ...what };
    let outcome: Outcome | undefined;
    // Reads that were called earlier go first.
    reader.sendNow();
    try {
      outcome = await connection.apply(
        notice.name,
        Object.assign(change, { notice: JSON.stringify(notice) }),
      );
      return outcome;
    } catch (error) {
      this.#unknown.add(id);
      throw error;
    } finally {
      // Whatever came of it, reads that began meanwhile may have seen what it replaced.
      this.#distrust(notice, id);
      if (outcome?.applied) this.#dropDeadline(notice, outcome.before.head !== undefined);
    }
  }

  notice(text: string, hadEntry: boolean): void {
    const { ids, near, isClosed } = this.#parts;
    try {
      const notice = JSON.parse(text) as Notice;
      const isOwn = notice.id.startsWith(ids.origin);
      if (!isOwn) this.onNews?.(notice);
      const isNews = !isOwn || this.#unknown.has(notice.id);
      if (isNews && !isClosed) this.#hear(notice, hadEntry);
    } catch (error) {
      // What it was about is not known, so nothing held can be trusted.
      near.forgetAll();
      this.error(error);
    }
  }

  vouch(until: number): void {
    const { near } = this.#parts;
    // What was read before notices began to arrive may have changed unheard.
    if (near.trustedUntil === 0) near.forgetAll();
    near.trustedUntil = until;
  }

  reset(): void {
    const { near, core, claims, events } = this.#parts;
    const copies = core.bus.hears('evict') ? near.all() : undefined;
    near.trustedUntil = 0;
    near.forgetAll();
    claims.verifyAll();
    if (copies) events.missed(copies);
  }

  error(error: unknown): void {
    this.#parts.report(error);
  }

  #distrust({ type, name }: Notice, ownWrite?: string): void {
    const { near, claims } = this.#parts;
    claims.wake(name);
    if (type === 'release') return;
    near.forget(name, ownWrite);
    claims.verify(name);
  }

  #dropDeadline(notice: Notice, hadEntry: boolean): void {
    if (isWrite(notice) || isRemoval(notice))
      this.#parts.deadlines.drop(textOf(notice.name), notice.type === 'refetch' || !hadEntry);
  }

  #hear(notice: Notice, hadEntry: boolean): void {
    const { near, events, remover } = this.#parts;
    const last = isKey(notice.name) ? near.last(textOf(notice.name)) : undefined;
    this.#distrust(notice);
    this.#dropDeadline(notice, hadEntry);
    this.#updateSources(notice);
    // An entry that the store has evicted is in no listing, so it gets no notice of its own.
    if (notice.type === 'flush' || notice.type === 'pattern')
      near.forgetMatching(startingWith(notice.scope ?? ''));

    if (isWrite(notice)) events.heardOfWrite(notice);
    else if (notice.type === 'flush') events.inOrder(() => events.flushed(notice.scope));
    else if (isRemoval(notice) && hadEntry) {
      remover.noteRemoval(notice);
      events.inOrder(() => events.removed(notice, () => last));
    }
  }

  #updateSources(notice: Notice): void {
    const { sources } = this.#parts;
    const { type, name, keepsSources, scope = '' } = notice;
    const key = textOf(name);
    if (keepsSources) {
      if (isWrite(notice)) sources.extend(key);
      else if (isRemoval(notice)) sources.lostValue(key);
      return;
    }
    if (type === 'flush') sources.dropSettled(sources.keys(startingWith(scope)));
    if (type === 'revoke' || type === 'dependency_invalidation')
      sources.dropSettled(sources.relyingOn(name));
    if (isWrite(notice) || isRemoval(notice)) sources.dropSettled([key]);
  }
}
