import type { LoadBatch, SourceFn } from '../entries/entry';
import { refusal } from '../errors';
import { parseArray } from '../util/arguments';
import type { Awaitable } from '../util/promises';

export type BatchSource<T = unknown> = (keys: string[]) => Awaitable<readonly T[]>;

type Resolve = (value: Promise<unknown>) => void;

/**
 * Gives each key of a `getOrSetMany` its own source, and merges the loads that run together into
 * one call. Entries keep a reference to it, so it retains no keys or values between calls.
 */
export class Batch implements LoadBatch {
  answeredAt = 0;
  /** The loads waiting for the next source call, in the order that their keys were first held. */
  #round = new Map<string, Resolve[]>();
  #holds = 0;

  constructor(private readonly loadAll: BatchSource) {}

  readonly source: SourceFn = ({ key }) =>
    new Promise((resolve) => {
      // A load that waited for another process has missed its round, so it joins a new one.
      const release = this.expect(key);
      this.#round.get(key)?.push(resolve);
      release();
    });

  /** Delays the next source call until the returned function is called. */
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

  /** Like `hold`, but a round's first load also waits for others that start in the same tick. */
  expect(key: string): () => void {
    if (this.#holds === 0) void Promise.resolve().then(this.hold(key));
    return this.hold(key);
  }

  #send(): void {
    const round = [...this.#round].filter(([, loads]) => loads.length > 0);
    this.#round = new Map();
    if (round.length === 0) return;
    const values = this.#call(round.map(([key]) => key));
    for (const [key, loads] of round)
      for (const resolve of loads) resolve(values.then((byKey) => byKey.get(key)));
  }

  /**
   * If the source reorders the keys in place, as `sort` does, its values may follow either order. So
   * it is asked again, with the keys in the order that it chose.
   */
  async #call(keys: readonly string[], attempt = 1): Promise<Map<string, unknown>> {
    const lent = [...keys];
    const loadAll = this.loadAll;
    const values = parseArray('sourceFn()', await loadAll(lent));
    if (values.length !== keys.length)
      throw refusal(`\`sourceFn\` returned ${values.length} values for ${keys.length} keys`);
    if (isReordered(keys, lent)) {
      if (attempt === 1) return this.#call(lent, 2);
      throw refusal(
        '`sourceFn` reorders its keys in place, so its values cannot be matched to them',
      );
    }
    this.answeredAt = Date.now();
    return new Map(keys.map((key, index) => [key, values[index]]));
  }
}

function isReordered(keys: readonly string[], lent: readonly string[]): boolean {
  if (lent.length !== keys.length || keys.every((key, index) => key === lent[index])) return false;
  const after = new Set(lent);
  return keys.every((key) => after.has(key));
}
