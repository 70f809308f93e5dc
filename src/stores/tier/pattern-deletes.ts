import { anyTrue, ignore } from '../../awaitable';
import { PendingWrite } from '../../entries/pending-write';
import type { Pattern } from '../../patterns/pattern';
import { closedError } from './connection';
import { listKeys } from './listing';
import { TAG } from './names';
import type { Parts } from './parts';

interface Running {
  readonly pattern: Pattern;
  /** Starts the delete of one key, unless it has been started. */
  readonly start: (key: string) => void;
  /** Settles when every delete has been started. */
  readonly started: Promise<void>;
}

/** A pattern delete is a listing and then a delete of each key. This keeps later calls after it. */
export class PatternDeletes {
  readonly #parts: Parts;
  readonly #running = new Set<Running>();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  get isRunning(): boolean {
    return this.#running.size > 0;
  }

  async run(pattern: Pattern): Promise<boolean> {
    const { pending } = this.#parts.core.memory;
    // Each delete ranks as of this call, so it beats no write that is called during the listing.
    const rank = pending.nextRank();
    const deletes = new Map<string, Promise<boolean>>();
    const start = (key: string) => {
      if (deletes.has(key)) return;
      const deleted = this.#delete(key, rank);
      deleted.catch(ignore);
      deletes.set(key, deleted);
    };

    this.#parts.near.forgetMatching(pattern);
    for (const key of pending.keys(pattern)) start(key);
    const listed = listKeys(this.#parts, pattern).then((keys) => keys.forEach(start));
    const running = { pattern, start, started: listed.catch(ignore) };
    this.#running.add(running);
    await running.started;
    this.#running.delete(running);
    const isWildcard = pattern.kind === 'wildcard' && pattern.text.startsWith(pattern.prefix);
    const wildcard = isWildcard ? pattern.text : undefined;
    const notice = { type: 'pattern', name: TAG, scope: pattern.prefix, wildcard } as const;
    const announced = listed.then(() => this.#parts.announcer.send({ type: 'revoke' }, notice));
    return anyTrue([announced.then(() => false), ...deletes.values()]);
  }

  /** Deletes a key now if a listing may yet name it, since it is about to be written again. */
  hasten(key: string): void {
    for (const { pattern, start } of this.#running) if (pattern.test(key)) start(key);
  }

  /** What a read of the key must wait for, if anything. */
  before(key: string): Promise<unknown> | undefined {
    if (!this.isRunning) return undefined;
    const covering = [...this.#running].filter(({ pattern }) => pattern.test(key));
    return covering.length > 0 ? Promise.all(covering.map(({ started }) => started)) : undefined;
  }

  async #delete(key: string, rank: number): Promise<boolean> {
    const { memory, pipeline } = this.#parts.core;
    // The pipeline leads to another tier by now.
    if (this.#parts.isClosed) throw closedError(key);
    const call = memory.pending.open(new PendingWrite(key, rank));
    try {
      return await pipeline.delete(key, call);
    } finally {
      memory.pending.close(call);
    }
  }
}
