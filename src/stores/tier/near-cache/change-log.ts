/** Past this many cells the log starts again, and the reads in flight just keep no copy. */
const MAX_CELLS = 10_000;

/** When a cell last changed; and if that was this cache's own write, which, and when before it. */
interface Stamp {
  at: number;
  ownWrite?: string;
  before: number;
}

/** Which cells have changed lately, so that an answer that was overtaken on its way is not kept. */
export class ChangeLog {
  /** Rises with each change. A read or write notes it at the start. */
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

  /** Whether a cell is as it was when the clock read `since`, but for `ownWrite`. */
  isUnchanged(name: string, since: number, ownWrite?: string): boolean {
    if (since === this.clock) return true;
    const stamp = this.#stamps.get(name);
    const at = ownWrite && stamp?.ownWrite === ownWrite ? stamp.before : stamp?.at;
    return Math.max(at ?? 0, this.#clearedAt) <= since;
  }
}
