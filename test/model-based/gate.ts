/** A failure that the test itself caused. */
export class Planned extends Error {}

export type Verdict = 'pass' | 'veto' | 'throw';

/** Where sources and middleware wait until the test releases them, in any order. */
export class Gate {
  readonly #held: ((verdict: Verdict) => void)[] = [];

  get isEmpty() {
    return this.#held.length === 0;
  }

  hold() {
    return new Promise<Verdict>((resolve) => this.#held.push(resolve));
  }

  release(index: number, verdict: Verdict) {
    if (!this.isEmpty) this.#held.splice(index % this.#held.length, 1)[0](verdict);
  }
}
