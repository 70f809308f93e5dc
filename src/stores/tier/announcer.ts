import { ignore } from '../../awaitable';
import type { Entry } from '../../entries/entry';
import { EventBus } from '../../events/event-bus';
import type { EVENT } from '../../events/events';
import { Log } from '../../events/log';
import { wildcard } from '../../patterns/wildcard';
import type { Command, Feed, Outcome } from '../backend';
import { KEY, textOf } from './names';
import { QuietMemory } from './near-cache';
import type { Notice } from './notice';
import type { Parts } from './parts';

/** The most deadlines that one cache follows in order to fire `EXPIRE`. */
const MAX_DEADLINES = 100_000;
const MAX_UNKNOWN = 10_000;

/** Sends this cache's changes with their notices, acts on others' notices, and fires the events. */
export class Announcer implements Feed {
  readonly #parts: Parts;
  /** Notices of commands that failed, and so may yet apply. All others of our own are old news. */
  readonly #unknown = new Set<string>();
  readonly #deadlines: QuietMemory;
  /** Keeps others' events in order while their values are fetched. */
  #events: Promise<unknown> = Promise.resolve();
  #isStopped = false;

  constructor(parts: Parts) {
    this.#parts = parts;
    const bus = new EventBus(new Log());
    bus.on('expire', ({ value: entry }: { value: Entry }) => {
      parts.core.counts.expirations++;
      this.emit('expire', entry.key, undefined, () => entry);
    });
    this.#deadlines = new QuietMemory(bus);
    this.#deadlines.setLimits({
      evictionPolicy: 'FIFO',
      maxEntries: MAX_DEADLINES,
      maxBytes: Infinity,
    });
  }

  async send(notice: Notice, command: (notice: string) => Command): Promise<Outcome> {
    const { connection, claims } = this.#parts;
    try {
      const outcome = await connection.apply(notice.name, command(JSON.stringify(notice)));
      if (outcome.applied && notice.type !== 'revoke' && notice.type !== 'release')
        this.#deadlines.delete(textOf(notice.name));
      return outcome;
    } catch (error) {
      if (this.#unknown.size >= MAX_UNKNOWN)
        this.#unknown.delete(this.#unknown.values().next().value!);
      this.#unknown.add(notice.id);
      throw error;
    } finally {
      // Reads that began while the command was on its way may have seen what it replaced.
      if (notice.type !== 'release') this.#parts.near.forget(notice.name, notice.id);
      claims.heard(notice.name);
    }
  }

  /** Fires `EXPIRE` at an entry's deadline, unless it changes first. */
  expect(entry: Entry): void {
    const { key, expiresAt } = entry;
    const ttl = expiresAt - Date.now();
    if (ttl === Infinity || ttl <= 0 || this.#isStopped) return;
    // The value is kept only for a listener, since the store may be far larger than memory.
    const isHeard = this.#parts.core.bus.hears('expire');
    this.#deadlines.write({ key, ttl }, isHeard ? entry : { ...entry, value: undefined });
  }

  /** `describe` is called only for a listener. Without it, the event has the key alone. */
  emit(
    type: Notice['type'],
    key: string,
    cause?: object,
    describe?: () => Entry | undefined,
  ): void {
    const { bus } = this.#parts.core;
    if (this.#isStopped || !bus.hears(type as EVENT)) return;
    let entry: Entry | undefined;
    try {
      entry = describe?.();
    } catch (error) {
      this.#parts.report(error, key);
    }
    const now = Date.now();
    bus.emitFor(
      type as EVENT,
      entry ?? ({ key, ttl: Infinity, createdAt: now, updatedAt: now } as Entry),
      cause,
    );
    bus.deliver();
  }

  flushed(scope: string): void {
    const { bus } = this.#parts.core;
    this.#deadlines.flush(scope ? { ...wildcard('*'), prefix: scope } : undefined);
    if (!this.#isStopped) bus.emit({ type: 'flush' }, scope);
    bus.deliver();
  }

  notice(text: string, hadEntry: boolean): void {
    try {
      const notice = JSON.parse(text) as Notice;
      const isNews =
        !notice.id.startsWith(this.#parts.ids.origin) || this.#unknown.delete(notice.id);
      if (isNews && !this.#isStopped) this.#hear(notice, hadEntry);
    } catch (error) {
      // What it was about is not known, so nothing held can be trusted.
      this.#parts.near.forgetAll();
      this.error(error);
    }
  }

  vouch(until: number): void {
    this.#parts.near.trustedUntil = until;
  }

  reset(): void {
    const { near, core } = this.#parts;
    // Subscribers cannot be told what they missed, only that it is time to read again.
    const dropped = core.bus.hears('evict') ? near.all() : [];
    near.trustedUntil = 0;
    near.forgetAll();
    for (const entry of dropped) this.emit('evict', entry.key, undefined, () => entry);
  }

  error(error: unknown): void {
    this.#parts.report(error);
  }

  stop(): void {
    this.#isStopped = true;
    this.#deadlines.flush();
  }

  #hear(notice: Notice, hadEntry: boolean): void {
    const { near, claims, sources } = this.#parts;
    const { type, name, keepsSources, scope = '' } = notice;
    const key = textOf(name);
    const last = near.last(key);
    if (type !== 'release') near.forget(name);
    claims.heard(name);

    if (type === 'flush') {
      near.forgetAll();
      sources.dropOlder(sources.keys({ ...wildcard('*'), prefix: scope }));
      this.#inOrder(() => this.flushed(scope));
    } else if (type === 'revoke') {
      if (!keepsSources)
        sources.dropOlder(sources.relyingOn(name.startsWith(KEY) ? 'key' : 'tag', key));
    } else if (type !== 'release') {
      const isWrite = type === 'set' || type === 'refetch' || type === 'quiet';
      this.#deadlines.delete(key);
      const isOutright = type === 'dependency_invalidation' && !keepsSources;
      if (isOutright) sources.dropOlder(sources.relyingOn('key', key));
      if (!keepsSources) sources.dropOlder([key]);
      else if (isWrite) sources.extend(key);
      else sources.lostValue(key, true);
      if (isWrite) this.#announceWrite(type, key);
      else if (hadEntry) this.#inOrder(() => this.emit(type, key, notice.cause, () => last));
    }
  }

  /** A notice has no value, so the entry is fetched if anything here needs it. */
  #announceWrite(type: Notice['type'], key: string): void {
    const { core, reader, sources } = this.#parts;
    const types = type === 'refetch' ? (['set', type] as const) : type === 'set' ? [type] : [];
    const isNeeded = [...types, 'expire' as const].some((one) => core.bus.hearsKey(one, key));
    if (!isNeeded && !sources.specOf(key)) return;
    const fetched = reader.fetch(key).catch(ignore);
    this.#inOrder(async () => {
      const entry = await fetched;
      for (const one of types) this.emit(one, key, undefined, () => entry || undefined);
    });
  }

  #inOrder(task: () => unknown): void {
    this.#events = this.#events.then(task).catch((error) => this.error(error));
  }
}
