import { atNextTurn } from '../../../platform/timer';

const SLICE = 100;
/** How many milliseconds bulk work may block the event loop before it yields. */
const BUDGET = 5;

/** Spreads one piece of bulk work over turns of the event loop. */
export class Pacer {
  /** When we last yielded. Unset at first, so that the first slice never waits. */
  #turnAt: number | undefined;

  /** Runs a task for each item, and rejects with the first failure once all have finished. */
  async each<T>(items: readonly T[], task: (item: T) => unknown): Promise<void> {
    const tasks: unknown[] = [];
    let start = 0;
    do {
      await this.pause();
      const slice = items.slice(start, (start += SLICE)).map(task);
      tasks.push(...slice);
      // Do not wait for a slow slice: on a network, the next is sent while this is in flight.
      if (start < items.length) await this.#turnOr(Promise.allSettled(slice));
    } while (start < items.length);
    await Promise.allSettled(tasks);
    await Promise.all(tasks);
  }

  /** Yields to the event loop if the time budget is used up. */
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
