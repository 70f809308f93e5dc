import { parseDuration } from '../time/duration';
import { startTimer } from '../time/timer';
import type { Storage } from './storage';

/** A save is followed by a rest this many times as long, so saves take under a quarter of the time. */
const REST_FACTOR = 4;

export function parseInterval(name: string, input: unknown): number {
  return input === 0 ? Infinity : parseDuration(name, input);
}

/** The timers that save a storage. At most one of their saves is under way, however slow it is. */
export class AutoSave {
  readonly #storage: Storage;
  readonly #whenLoaded: (task: () => Promise<void>) => Promise<void>;
  #stopInterval: (() => void) | undefined;
  #stopSoon: (() => void) | undefined;
  #stopRest: (() => void) | undefined;
  /** The last automatic save's end, and the rest that it has earned. */
  #rest = { from: 0, span: 0 };
  #isSaving = false;
  #isWanted = false;

  constructor(storage: Storage, whenLoaded: (task: () => Promise<void>) => Promise<void>) {
    this.#storage = storage;
    this.#whenLoaded = whenLoaded;
  }

  every(interval: number): void {
    this.#stopInterval?.();
    if (interval === Infinity) return;
    this.#stopInterval = startTimer(() => {
      this.every(interval);
      void this.#save();
    }, interval);
  }

  /** Saves once the writes that come together are over. A process that is ending waits for it. */
  soon(): void {
    this.#stopSoon ??= startTimer(
      () => {
        this.#stopSoon = undefined;
        void this.#save();
      },
      0,
      true,
    );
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
        await new Promise<void>((resolve) => (this.#stopRest = startTimer(resolve, left, true)));
      await this.#whenLoaded(async () => {
        if (!this.#isWanted) return;
        this.#isWanted = false;
        const { busyTime } = this.#storage;
        await this.#storage.saveChanges();
        this.#rest = { from: Date.now(), span: (this.#storage.busyTime - busyTime) * REST_FACTOR };
      });
    }
    this.#isSaving = false;
  }
}
