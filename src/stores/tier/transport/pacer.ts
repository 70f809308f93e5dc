import { startTimer } from '../../../time/timer';

const SLICE = 100;
/** The milliseconds for which bulk work may hold the event loop. */
const BUDGET = 5;

/** Spreads one piece of bulk work over turns of the event loop. */
export class Pacer {
  /** The first slice never waits. */
  #turnAt: number | undefined;

  /** Runs a task for each item, and rejects with the first failure once all have finished. */
  async each<T>(items: readonly T[], task: (item: T) => unknown): Promise<void> {
    const tasks: unknown[] = [];
    let start = 0;
    do {
      await this.pause();
      const slice = items.slice(start, (start += SLICE)).map(task);
      tasks.push(...slice);
      // Over a network, the next slice is sent while this one is still on its way.
      if (start < items.length) await this.#turnOr(Promise.allSettled(slice));
    } while (start < items.length);
    await Promise.allSettled(tasks);
    await Promise.all(tasks);
  }

  /** Gives the event loop a turn if one is due. */
  async pause(): Promise<void> {
    if (performance.now() - (this.#turnAt ??= performance.now()) > BUDGET) await this.#turnOr();
  }

  #turnOr(work?: Promise<unknown>): Promise<void> {
    return new Promise((resolve) => {
      const cancel = atNextTurn(() => ((this.#turnAt = performance.now()), resolve()));
      void work?.then(() => (cancel(), resolve()));
    });
  }
}

function atNextTurn(callback: () => void): () => void {
  if (typeof setImmediate !== 'function') return startTimer(callback, 0, true);
  const immediate = setImmediate(callback);
  return () => clearImmediate(immediate);
}
