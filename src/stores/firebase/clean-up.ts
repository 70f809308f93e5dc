import type { EndedPage } from '../key-value/engine';
import type { Backfill } from './backfill';
import { readDue, type Due } from './expiries';
import type { Tree } from './tree';

/** About how many bytes an idle client may download in each run. */
const BYTES_PER_RUN = 250_000;
/** The cursor of a run that has more to do. The position itself is in the database. */
const MORE = 'more';

/**
 * Chooses what the reclaimer frees, within an allowance of bytes. Only a transaction can free a
 * record safely, and that downloads it.
 */
export class CleanUp {
  /** Negative after a large record, which later runs then pay off. */
  #allowance = 0;
  /** A writer may also free as much as it wrote, so that clean-up keeps pace with writes. */
  #credit = 0;

  constructor(
    private readonly tree: Tree,
    private readonly backfill: Backfill,
  ) {}

  noteWrite(size: number): void {
    this.#credit += size;
  }

  async next(cursor: unknown, now: number, unindexedAt: number): Promise<EndedPage> {
    if (cursor !== MORE) this.#allowance = Math.min(this.#allowance, 0) + BYTES_PER_RUN;
    const items = this.#canFree ? this.#afford(await readDue(this.tree, now)) : [];
    const hasMore = items.length > 0 || (await this.#backfill(now, unindexedAt));
    return { items, hasMore, cursor: hasMore ? MORE : undefined };
  }

  get #canFree(): boolean {
    return this.#allowance > 0 || this.#credit > 0;
  }

  #afford(due: Due[]): EndedPage['items'] {
    const items = [];
    for (const { size, ...ended } of due) {
      if (!this.#canFree) break;
      const onCredit = Math.min(size, this.#credit);
      this.#credit -= onCredit;
      this.#allowance -= size - onCredit;
      items.push(ended);
    }
    return items;
  }

  /** Returns whether it made progress. */
  async #backfill(now: number, unindexedAt: number): Promise<boolean> {
    if (this.#allowance <= 0) return false;
    const size = await this.backfill.step(now, unindexedAt, this.#allowance);
    this.#allowance -= size ?? 0;
    return size !== undefined;
  }
}
