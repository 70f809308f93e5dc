import { StoreError } from '../../../errors';
import { wildcard, type Pattern } from '../../../patterns/pattern';
import { watchExit } from '../../../platform/page';
import { sleep, startTimer } from '../../../platform/timer';
import { ignore } from '../../../util/promises';
import type { Parts } from '../operations/parts';
import { isKey, startingWith, textOf } from '../records/names';
import { isRemoval, isWrite, type Notice } from '../records/notice';
import { GivenUp, land, Throttle, type BufferedWrite } from './buffered-write';

const MAX_WRITES = 10_000;
const MAX_BYTES = 32 * 2 ** 20;
/** The flush interval for writes that are still buffered after `writeBehind` is turned off. */
const RETRY_INTERVAL = 1000;
const RECOVERY = 500;

/** The last buffered write of each key, held until the store has acknowledged it. */
export class WriteBuffer {
  readonly writes = new Map<string, BufferedWrite>();
  /** A signal is about to end the process, so a write buffered now would be lost. */
  isExiting = false;
  readonly #throttle: Throttle;
  #bytes = 0;
  #stopTimer: (() => void) | undefined;
  #stopWatching: (() => void) | undefined;
  /** Flush only once at exit, or a failing flush would keep the process alive by retrying. */
  #hasTriedAtExit = false;

  constructor(private readonly parts: Parts) {
    this.#throttle = new Throttle(parts.transport.timeout);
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

  /** Turns a write into a delete of its key. Just dropping it would bring the old value back. */
  revoke(write: BufferedWrite): void {
    const { key } = write.spec;
    if (!write.entry || !this.#holds(write)) return;
    this.parts.deadlines.dropOrExpire(key);
    this.add({ name: write.name, spec: { key, ttl: Infinity }, bytes: key.length });
  }

  tagged(tag: string): BufferedWrite[] {
    return [...this.writes.values()].filter(({ spec }) => spec.tags?.includes(tag));
  }

  matching(pattern: Pattern): BufferedWrite[] {
    return [...this.writes.values()].filter(({ spec }) => pattern.test(spec.key));
  }

  /** Sends writes, and rejects with the first failure once all have been tried. */
  async flush(writes = [...this.writes.values()]): Promise<void> {
    const sent = writes.map((write) => (write.sending ??= this.#send(write)));
    await Promise.allSettled(sent);
    await Promise.all(sent);
  }

  /** A background `flush`, whose failure goes to the `ERROR` event. */
  flushAndReport(): Promise<void> {
    return this.flush().catch((error) => this.parts.host.report(error));
  }

  /** The final flush. Retries for as long as it makes progress, then reports any lost writes. */
  async drain(): Promise<void> {
    for (let left = Infinity; this.writes.size > 0;) {
      const failure = await this.flush().then(ignore, (error: unknown) => ({ error }));
      const { size } = this.writes;
      if (failure && size === 0) this.parts.host.report(failure.error);
      if (!failure || size === 0) return;
      if (size >= left) {
        const problem = `${size} buffered write${size > 1 ? 's' : ''} never reached it`;
        return this.parts.host.report(new StoreError(problem, { cause: failure.error }));
      }
      left = size;
      // Wait long enough for an open circuit breaker to close again if the store is back.
      await sleep(this.parts.transport.isDown() ? RECOVERY : 0);
    }
  }

  /** Applies another cache's invalidation message to the buffered writes. */
  hear(notice: Notice): void {
    const { type, name, scope = '' } = notice;
    const text = textOf(name);
    if (type === 'flush') {
      for (const write of this.matching(startingWith(scope))) this.#removed(write);
    } else if (type === 'pattern') {
      const pattern =
        notice.wildcard === undefined ? startingWith(scope) : wildcard(notice.wildcard);
      for (const write of this.matching(pattern)) this.revoke(write);
    } else if (isKey(name)) {
      const write = this.writes.get(text);
      if (write) this.#hearOfKey(write, notice);
    } else if (type === 'revoke' || type === 'expire') {
      for (const write of this.tagged(text)) this.revoke(write);
    }
  }

  stop(): void {
    this.#stopTimer?.();
    this.#stopWatching?.();
    this.#stopTimer = this.#stopWatching = undefined;
  }

  #hearOfKey(write: BufferedWrite, notice: Notice): void {
    const { type } = notice;
    if (type === 'tag_invalidation' || type === 'expire') {
      // A write with its own tags is not affected by the tags of the entry that it replaces.
      if (!write.spec.tags) this.#removed(write);
    } else if (isRemoval(notice)) this.#removed(write);
    else if (!write.entry && isWrite(notice) && type !== 'quiet') this.drop(write);
  }

  /** A write that is already in flight may land after the removal, so it must be deleted again. */
  #removed(write: BufferedWrite): void {
    if (this.parts.gate.changesTo(write.name)) this.revoke(write);
    else this.#discard(write);
  }

  #discard(write: BufferedWrite): void {
    if (this.#holds(write)) this.parts.deadlines.dropOrExpire(write.spec.key);
    this.drop(write);
  }

  #holds(write: BufferedWrite): boolean {
    return this.writes.get(write.spec.key) === write;
  }

  async #send(write: BufferedWrite): Promise<void> {
    try {
      // Send a write even if a later one has replaced it, since a `sync` may be waiting for it.
      const isWanted = () => this.#holds(write) || !!this.writes.get(write.spec.key)?.entry;
      await land(this.parts, write, this.#throttle, isWanted);
    } catch (error) {
      // Do not retry a write that was given up, or whose error is not a store failure: it would
      // fail every time.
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
    const { settings, isClosed } = this.parts.host;
    if (isClosed) return;
    this.#stopTimer ??= startTimer(() => {
      this.#stopTimer = undefined;
      this.#schedule();
      void this.flushAndReport();
    }, settings.writeBehind ?? RETRY_INTERVAL);
    if (!settings.handleProcessSignals) return;
    this.#stopWatching ??= watchExit({
      save: async () => {
        if (this.#hasTriedAtExit || !this.parts.host.settings.handleProcessSignals) return;
        this.#hasTriedAtExit = true;
        await this.drain();
      },
      shutdown: async () => {
        this.isExiting = true;
        await this.drain();
        await this.parts.gate.finished();
      },
    });
  }
}
