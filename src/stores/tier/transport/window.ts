export const MAX_BYTES = 8 * 2 ** 20;

export interface Entrant {
  readonly cells: number;
  readonly bytes: number;
  /** Called when it is admitted. It must call `leave` when it is done. */
  start(): void;
}

/** Limits the cells and bytes in flight. The rest wait in order; an oversized one runs alone. */
export class Window {
  #cells = 0;
  #bytes = 0;
  #waiting: (Entrant | undefined)[] = [];
  #next = 0;
  #isAdmitting = false;

  constructor(public maxCells: number) {}

  /** Runs a task once there is room, and holds that room until it settles. */
  run<T>(cells: number, bytes: number, task: () => Promise<T>): Promise<T> {
    return new Promise((resolve) => {
      const start = () => {
        const done = task();
        const leave = () => this.leave(turn);
        done.then(leave, leave);
        resolve(done);
      };
      const turn = { cells, bytes, start };
      this.enter(turn);
    });
  }

  enter(entrant: Entrant): void {
    if (this.#waiting.length === 0 && this.#fits(entrant)) this.#admit(entrant);
    else this.#waiting.push(entrant);
  }

  leave({ cells, bytes }: Entrant): void {
    this.#cells -= cells;
    this.#bytes -= bytes;
    // A loop, not recursion: an entrant may leave as soon as it starts.
    if (this.#isAdmitting || this.#waiting.length === 0) return;
    this.#isAdmitting = true;
    for (let next; (next = this.#waiting[this.#next]) && this.#fits(next);) {
      this.#waiting[this.#next++] = undefined;
      this.#admit(next);
    }
    this.#isAdmitting = false;
    if (this.#next * 2 < this.#waiting.length) return;
    this.#waiting = this.#waiting.slice(this.#next);
    this.#next = 0;
  }

  #fits({ cells, bytes }: Entrant): boolean {
    const hasRoom = this.#cells + cells <= this.maxCells && this.#bytes + bytes <= MAX_BYTES;
    return hasRoom || this.#cells === 0;
  }

  #admit(entrant: Entrant): void {
    this.#cells += entrant.cells;
    this.#bytes += entrant.bytes;
    entrant.start();
  }
}
