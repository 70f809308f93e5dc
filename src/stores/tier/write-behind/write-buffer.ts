import { ignore } from '../../../awaitable';
import { StoreError } from '../../../errors';
import { wildcard } from '../../../patterns/wildcard';
import { watchExit } from '../../../snapshots/exit';
import { startTimer } from '../../../time/timer';
import type { Parts } from '../operations/parts';
import { isKey, KEY, nameOf, textOf } from '../records/names';
import { isRemoval, isWrite, type Notice } from '../records/notice';
import type { BufferedWrite } from './buffered-write';
import { GivenUp, land } from './land';
import { Pace } from './pace';

const MAX_WRITES = 10_000;
const MAX_BYTES = 32 * 2 ** 20;
/** For writes that are left when `writeBehind` has been turned off. */
const RETRY_INTERVAL = 1000;
const RECOVERY = 500;

/** The last buffered write of each key, held until the store has acknowledged it. */
export class WriteBuffer {
  readonly writes = new Map<string, BufferedWrite>();
  /** The process is about to die of a signal, so a write that is buffered now would be lost. */
  isExiting = false;
  readonly #parts: Parts;
  readonly #pace: Pace;
  #bytes = 0;
  #stopTimer: (() => void) | undefined;
  #stopWatching: (() => void) | undefined;
  /** A flush that fails must not keep the process alive by starting the next. */
  #hasTriedAtExit = false;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#pace = new Pace(parts.transport.timeout);
  }

  hasRoomFor({ spec, bytes }: BufferedWrite): boolean {
    const replaced = this.writes.get(spec.key);
    const hasPlace = !!replaced || this.writes.size < MAX_WRITES;
    return hasPlace && this.#bytes + bytes - (replaced?.bytes ?? 0) <= MAX_BYTES;
  }

  add(write: BufferedWrite): void {
    const { key } = write.spec;
    this.#bytes += write.bytes - (this.writes.get(key)?.bytes ?? 0);
    this.writes.set(key, write);
    this.#hasTriedAtExit = false;
    this.#schedule();
  }

  /** Forgets a write, unless a later one has taken its place. */
  drop(write: BufferedWrite | undefined): void {
    if (!write || !this.#holds(write)) return;
    this.writes.delete(write.spec.key);
    this.#bytes -= write.bytes;
    if (this.writes.size === 0) this.stop();
  }

  /** Turns a write into the removal of its key, or the value that it replaced would come back. */
  revoke(write: BufferedWrite): void {
    const { key } = write.spec;
    if (!write.entry || !this.#holds(write)) return;
    this.#parts.deadlines.drop(key, true);
    this.add({ spec: { key, ttl: Infinity }, bytes: key.length });
  }

  tagged(tag: string): BufferedWrite[] {
    return [...this.writes.values()].filter(({ spec }) => spec.tags?.includes(tag));
  }

  matching(test: (key: string) => boolean): BufferedWrite[] {
    return [...this.writes.values()].filter(({ spec }) => test(spec.key));
  }

  /** Sends writes, and rejects with the first failure once all have been tried. */
  async flush(writes = [...this.writes.values()]): Promise<void> {
    const sent = writes.map((write) => (write.sending ??= this.#send(write)));
    await Promise.allSettled(sent);
    await Promise.all(sent);
  }

  /** `flush` for when no caller is there to be told. */
  flushAndReport(): Promise<void> {
    return this.flush().catch((error) => this.#parts.host.report(error));
  }

  /** Flushes for the last time, again and again while that gets anywhere, and reports what is lost. */
  async drain(): Promise<void> {
    for (let left = Infinity; this.writes.size > 0;) {
      const failure = await this.flush().then(ignore, (error: unknown) => ({ error }));
      const { size } = this.writes;
      if (failure && size === 0) this.#parts.host.report(failure.error);
      if (!failure || size === 0) return;
      if (size >= left) {
        const problem = `${size} buffered write${size > 1 ? 's' : ''} never reached it`;
        return this.#parts.host.report(new StoreError(problem, { cause: failure.error }));
      }
      left = size;
      // Long enough for a breaker that has opened to close again, if the store is there.
      await new Promise<void>((resolve) =>
        startTimer(resolve, this.#parts.transport.isDown() ? RECOVERY : 0, true),
      );
    }
  }

  /** Acts on another cache's notice. */
  hear(notice: Notice): void {
    const { type, name, scope = '' } = notice;
    const text = textOf(name);
    const write = isKey(name) ? this.writes.get(text) : undefined;
    // What is already on its way may land after the removal, and must then be removed again.
    const removed = (one: BufferedWrite) =>
      this.#parts.order.before(nameOf(KEY, one.spec.key)) ? this.revoke(one) : this.#discard(one);

    if (type === 'flush') this.matching((key) => key.startsWith(scope)).forEach(removed);
    else if (type === 'pattern') {
      const pattern = notice.wildcard === undefined ? undefined : wildcard(notice.wildcard);
      for (const one of this.matching((key) => pattern?.test(key) ?? key.startsWith(scope)))
        this.revoke(one);
    } else if ((type === 'revoke' || type === 'expire') && !isKey(name)) {
      for (const one of this.tagged(text)) this.revoke(one);
    } else if (write && (isRemoval(notice) || type === 'expire')) {
      // A write with tags of its own does not answer to those of the entry that it replaces.
      const isByTag = type === 'tag_invalidation' || type === 'expire';
      if (!isByTag || !write.spec.tags) removed(write);
    } else if (write && !write.entry && isWrite(notice) && type !== 'quiet') this.drop(write);
  }

  stop(): void {
    this.#stopTimer?.();
    this.#stopWatching?.();
    this.#stopTimer = this.#stopWatching = undefined;
  }

  #discard(write: BufferedWrite): void {
    if (this.#holds(write)) this.#parts.deadlines.drop(write.spec.key, true);
    this.drop(write);
  }

  #holds(write: BufferedWrite): boolean {
    return this.writes.get(write.spec.key) === write;
  }

  async #send(write: BufferedWrite): Promise<void> {
    try {
      // One that a later write has replaced still lands, since a `sync` may be waiting for it.
      const isWanted = () => this.#holds(write) || !!this.writes.get(write.spec.key)?.entry;
      await land(this.#parts, write, this.#pace, isWanted);
    } catch (error) {
      // One that the store refuses by name would be refused every time.
      if (!(error instanceof StoreError) || error instanceof GivenUp) {
        if (error instanceof GivenUp) this.#discard(write);
        else this.revoke(write);
        this.drop(write);
      }
      write.sending = write.isFollowed = undefined;
      throw error;
    }
    this.drop(write);
  }

  #schedule(): void {
    const { settings, isClosed } = this.#parts.host;
    if (isClosed) return;
    this.#stopTimer ??= startTimer(() => {
      this.#stopTimer = undefined;
      this.#schedule();
      void this.flushAndReport();
    }, settings.writeBehind ?? RETRY_INTERVAL);
    if (!settings.handleProcessSignals) return;
    this.#stopWatching ??= watchExit({
      save: async () => {
        if (this.#hasTriedAtExit || !this.#parts.host.settings.handleProcessSignals) return;
        this.#hasTriedAtExit = true;
        await this.drain();
      },
      shutdown: async () => {
        this.isExiting = true;
        await this.drain();
        await this.#parts.order.finished();
      },
    });
  }
}
