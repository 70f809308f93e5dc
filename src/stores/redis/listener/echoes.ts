/**
 * The history is cleared at this size. A late duplicate then gets through, and drops a near copy.
 */
const MAX_REMEMBERED = 50_000;

/**
 * Removes duplicate messages. A cluster delivers each message through every master (a route). Each
 * route preserves the publishing master's order, so taking the first copy does too.
 */
export class Echoes {
  readonly #routes: number;
  /** How often each message has arrived by each route. Deleted once the counts are all equal. */
  #counts = new Map<string, number[]>();

  constructor(routes: number) {
    this.#routes = routes;
  }

  isFirst(message: string, route: number): boolean {
    if (this.#routes === 1) return true;
    if (this.#counts.size >= MAX_REMEMBERED) this.#counts = new Map();
    const counts = this.#counts.get(message) ?? new Array<number>(this.#routes).fill(0);
    const isFirst = Math.max(...counts) < ++counts[route]!;
    if (counts.every((count) => count === counts[0])) this.#counts.delete(message);
    else this.#counts.set(message, counts);
    return isFirst;
  }
}
