import { startTimer } from '../platform/timer';
import { parseDurationOrZero } from '../util/time';
import type { Storage } from './storage';

/** After a save, pause this many times as long as it took, so saving uses under 25% of the time. */
const REST_FACTOR = 4;

export function parseInterval(name: string, input: unknown): number {
  return parseDurationOrZero(name, input) || Infinity;
}

/** Schedules automatic saves. Only one runs at a time, however slow it is. */
export class AutoSave {
  #stopInterval: (() => void) | undefined;
  #stopSoon: (() => void) | undefined;
  #stopRest: (() => void) | undefined;
  /** When the last automatic save ended, and how long to pause after it. */
  #rest = { from: 0, span: 0 };
  #isSaving = false;
  #isWanted = false;

  constructor(
    private readonly storage: Storage,
    private readonly whenLoaded: (task: () => Promise<void>) => Promise<void>,
  ) {}

  every(interval: number): void {
    this.#stopInterval?.();
    if (interval === Infinity) return;
    this.#stopInterval = startTimer(() => {
      this.every(interval);
      void this.#save();
    }, interval);
  }

  /** Saves after the current burst of writes. Its timer keeps the process alive until then. */
  soon(): void {
    const save = () => {
      this.#stopSoon = undefined;
      void this.#save();
    };
    this.#stopSoon ??= startTimer(save, 0, 'awaited');
  }

  stop(): void {
    this.#isWanted = false;
    this.#stopInterval?.();
    this.#stopSoon?.();
    this.#stopRest?.();
  }

  async #save(): Promise<void> {
    this.#isWanted = true;
    if (this.#isSaving) return;
    this.#isSaving = true;
    while (this.#isWanted) {
      const { from, span } = this.#rest;
      const left = span - Math.abs(Date.now() - from);
      if (left > 0)
        await new Promise<void>(
          (resolve) => (this.#stopRest = startTimer(resolve, left, 'awaited')),
        );
      await this.whenLoaded(async () => {
        if (!this.#isWanted) return;
        this.#isWanted = false;
        const { busyTime } = this.storage;
        await this.storage.saveChanges();
        this.#rest = { from: Date.now(), span: (this.storage.busyTime - busyTime) * REST_FACTOR };
      });
    }
    this.#isSaving = false;
  }
}
