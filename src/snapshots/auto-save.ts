import { parseDuration } from '../time/duration';
import { startTimer } from '../time/timer';
import type { Storage } from './storage';

export function parseInterval(name: string, input: unknown): number {
  return input === 0 ? Infinity : parseDuration(name, input);
}

/** The timers that save a storage. At most one of their saves is under way, however slow it is. */
export class AutoSave {
  readonly #storage: Storage;
  readonly #whenLoaded: (task: () => Promise<void>) => Promise<void>;
  #stopInterval: (() => void) | undefined;
  #stopSoon: (() => void) | undefined;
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
  }

  async #save(): Promise<void> {
    this.#isWanted = true;
    if (this.#isSaving) return;
    this.#isSaving = true;
    while (this.#isWanted) {
      await this.#whenLoaded(async () => {
        if (!this.#isWanted) return;
        this.#isWanted = false;
        await this.#storage.saveChanges();
      });
    }
    this.#isSaving = false;
  }
}
