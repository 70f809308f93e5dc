import { Window } from '../transport/window';

const FIRST = 16;
const MOST = 1000;

/** Adapts the number of concurrent writes so that each finishes well within the timeout. */
export class Pace {
  readonly #window = new Window(FIRST);
  readonly #timeout: () => number;
  #slowedAt = 0;

  constructor(timeout: () => number) {
    this.#timeout = timeout;
  }

  /** Runs a task when there is room. With `goesAlone`, no other buffered write runs beside it. */
  run<T>(task: () => Promise<T>, goesAlone: boolean): Promise<T> {
    return this.#window.run(goesAlone ? MOST : 1, 0, () => {
      const startedAt = Date.now();
      return task().finally(() => this.#adjust(startedAt));
    });
  }

  /** The limit doubles over each wave of fast writes, and halves after a slow one. */
  #adjust(startedAt: number): void {
    const window = this.#window;
    const share = (Date.now() - startedAt) / this.#timeout();
    if (share < 1 / 5) window.maxCells = Math.min(window.maxCells + 1, MOST);
    else if (share > 1 / 2 && startedAt >= this.#slowedAt) {
      window.maxCells = Math.ceil(window.maxCells / 2);
      this.#slowedAt = Date.now();
    }
  }
}
