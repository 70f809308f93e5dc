/** The log is cleared at this size. The only cost is that reads in flight keep no near copy. */
const MAX_CELLS = 10_000;

/** A cell's last change (`at`), its id if it was our own write, and the change `before` that. */
interface Stamp {
  at: number;
  ownWrite?: string;
  before: number;
}

/** Logs recent changes to cells, so that a reply outdated while in flight is not cached. */
export class ChangeLog {
  /** Incremented on each change. A read or write notes the value when it starts. */
  clock = 0;
  readonly #stamps = new Map<string, Stamp>();
  #clearedAt = 0;

  add(name: string, ownWrite?: string): void {
    if (this.#stamps.size >= MAX_CELLS) this.addAll();
    const stamp = this.#stamps.get(name);
    if (!stamp) return void this.#stamps.set(name, { at: ++this.clock, ownWrite, before: 0 });
    stamp.before = stamp.at;
    stamp.at = ++this.clock;
    stamp.ownWrite = ownWrite;
  }

  addAll(): void {
    this.#stamps.clear();
    this.#clearedAt = ++this.clock;
  }

  /** Whether a cell has not changed since the clock read `since`, ignoring `ownWrite`. */
  isUnchanged(name: string, since: number, ownWrite?: string): boolean {
    if (since === this.clock) return true;
    const stamp = this.#stamps.get(name);
    const at = ownWrite && stamp?.ownWrite === ownWrite ? stamp.before : stamp?.at;
    return Math.max(at ?? 0, this.#clearedAt) <= since;
  }
}
