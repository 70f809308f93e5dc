import type { Core } from '../cache/core';
import { wrapped } from '../errors';
import { Journal } from './journal';
import { decode, encode, type Change, type Message, type Stamp } from './messages';

/** Stamps count thousandths of a millisecond, so a burst of changes does not outrun the clock. */
const TICKS = 1000;

/** The millisecond that a stamp lies in. */
export function timeOf({ at }: Stamp): number {
  return Math.floor(at / TICKS);
}

/** One cache's end of a channel. It timestamps outgoing changes and keeps the journal. */
export class Link {
  readonly tab = Math.random().toString(36).slice(2);
  readonly journal = new Journal();
  isOpen = true;
  /** The stamp of the last write that this tab made. */
  lastWrite: Stamp | undefined;
  readonly #channel: BroadcastChannel;
  #clock = 0;
  /** Messages from event listeners, held back until the write that triggered them has been sent. */
  #held: string[] | undefined;

  constructor(
    private readonly core: Core,
    name: string,
    receive: (message: Message) => void,
  ) {
    this.#channel = new BroadcastChannel(name);
    this.#channel.onmessage = ({ data }) =>
      void core
        .whenReady(() => this.isOpen && receive(this.#read(data)))
        .catch((error) =>
          core.bus.reportError(
            wrapped('BAD_ENTRY', `Ignored a message on channel '${name}'`, error),
          ),
        );
    (this.#channel as { unref?(): void }).unref?.();
  }

  /** A stamp later than any this tab has seen. Within a millisecond, removals sort after writes. */
  stamp(kind: 'write' | 'removal' = 'write'): Stamp {
    const now = Date.now() * TICKS + (kind === 'removal' ? TICKS / 2 : 0);
    return { at: (this.#clock = Math.max(this.#clock + 1, now)), tab: this.tab };
  }

  send(change: Change, stamp = this.stamp()): void {
    const message = { ...change, ...stamp };
    let text: string;
    try {
      text = encode(message, this.core.settings.serializer);
    } catch (error) {
      const { key } = change as { key: string };
      this.send({ type: 'drop', key }, stamp);
      const problem = wrapped('BAD_ENTRY', `Entry '${key}' was not sent to other tabs`, error, key);
      return this.core.bus.reportError(problem, key);
    }
    this.journal.note(message);
    this.#post(text);
  }

  /** Runs a write and sends the resulting change, ahead of any changes that its listeners made. */
  sendOutcome(write: () => Change | undefined): void {
    const stamp = (this.lastWrite = this.stamp());
    const outer = this.#held;
    const held: string[] = (this.#held = []);
    try {
      const change = write();
      this.#held = outer;
      if (change) this.send(change, stamp);
    } finally {
      this.#held = outer;
      for (const text of held) this.#post(text);
    }
  }

  close(): void {
    this.isOpen = false;
    this.#channel.close();
  }

  #post(text: string): void {
    if (this.#held) this.#held.push(text);
    else if (this.isOpen) this.#channel.postMessage(text);
  }

  #read(data: unknown): Message {
    const message = decode(data, this.core.settings.serializer);
    this.#clock = Math.max(this.#clock, message.at);
    return message;
  }
}
