import { RecentIds } from '../recent-ids';
import type { Ids } from '../records/names';
import type { Notice } from '../records/notice';

/** Encodes and decodes invalidation messages, and recognises the ones that this cache sent. */
export class Bus {
  readonly #origin: string;
  readonly #ownStart: string;
  /**
   * Ids of our own commands that failed but may still have applied. We act on their messages, and
   * ignore the rest of our own.
   */
  #inDoubt: RecentIds | undefined;

  constructor({ origin }: Ids) {
    this.#origin = origin;
    this.#ownStart = `{"id":"${origin}`;
  }

  encode(id: string, notice: Omit<Notice, 'id'>): string {
    return `{"id":"${id}",${JSON.stringify(notice).slice(1)}`;
  }

  failed(id: string): void {
    (this.#inDoubt ??= new RecentIds()).add(id);
  }

  /**
   * Parses a message. Returns `undefined` for one we have already acted on; throws if malformed.
   */
  decode(text: string): Notice | undefined {
    if (!this.#inDoubt && text.startsWith(this.#ownStart)) return undefined;
    const notice = JSON.parse(text) as Notice;
    return !this.isOwn(notice) || this.#inDoubt?.has(notice.id) ? notice : undefined;
  }

  isOwn({ id }: Notice): boolean {
    return id.startsWith(this.#origin);
  }
}
