/** Past this, a late copy of an old message is passed on again, which costs only a near copy. */
const MAX_REMEMBERED = 50_000;

/**
 * A cluster sends each message through every master. Each route keeps a master's messages in order,
 * and so does taking the first copy of each.
 */
export class Echoes {
  readonly #routes: number;
  /** How often each message has come by each route, until the routes agree. */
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
