import { parseArray } from '../arguments';
import type { Awaitable } from '../awaitable';
import type { LoadBatch, SourceFn } from '../entries/entry';
import { RunCacheError } from '../errors';

export type BatchSource<T = unknown> = (keys: string[]) => Awaitable<readonly T[]>;

type Resolve = (value: Promise<unknown>) => void;

/**
 * Gives each key of a `getOrSetMany` a source of its own, and answers those that load together
 * with one call. The entries keep this, so it holds no key or value between calls.
 */
export class Batch implements LoadBatch {
  answeredAt = 0;
  readonly #loadAll: BatchSource;
  /** The loads that wait for the next call, in the order in which their keys were announced. */
  #round = new Map<string, Resolve[]>();
  #holds = 0;

  constructor(loadAll: BatchSource) {
    this.#loadAll = loadAll;
  }

  readonly source: SourceFn = ({ key }) =>
    new Promise((resolve) => {
      // A load that waited for another process has let its round go.
      const release = this.expect(key);
      this.#round.get(key)!.push(resolve);
      release();
    });

  /** Holds the next call back, until the function that this returns is called. */
  hold(key: string): () => void {
    if (!this.#round.has(key)) this.#round.set(key, []);
    this.#holds++;
    let isHeld = true;
    return () => {
      if (!isHeld) return;
      isHeld = false;
      if (--this.#holds === 0) this.#send();
    };
  }

  /** `hold` for a load. The first of a round also waits for those that start in the same tick. */
  expect(key: string): () => void {
    if (this.#holds === 0) void Promise.resolve().then(this.hold(key));
    return this.hold(key);
  }

  #send(): void {
    const round = [...this.#round].filter(([, loads]) => loads.length > 0);
    this.#round = new Map();
    if (round.length === 0) return;
    const values = this.#call(round.map(([key]) => key));
    round.forEach(([, loads], index) => {
      for (const resolve of loads) resolve(values.then((all) => all[index]));
    });
  }

  async #call(keys: string[]): Promise<readonly unknown[]> {
    const { length } = keys;
    const loadAll = this.#loadAll;
    const values = parseArray('sourceFn()', await loadAll(keys));
    this.answeredAt = Date.now();
    if (values.length === length) return values;
    throw new RunCacheError(
      'INVALID_ARGUMENT',
      `\`sourceFn\` returned ${values.length} values for ${length} keys`,
    );
  }
}
