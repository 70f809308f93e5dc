import { RecentIds } from '../recent-ids';
import type { Ids } from '../records/names';
import type { Notice } from '../records/notice';

/** Turns notices into text and back, and tells this cache's own from the others'. */
export class Bus {
  readonly #origin: string;
  readonly #ownStart: string;
  /** Notices of commands that failed, and so may yet apply. All others of our own are old news. */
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

  /** The notice, unless this cache has acted on it already. Throws if it is malformed. */
  decode(text: string): Notice | undefined {
    if (!this.#inDoubt && text.startsWith(this.#ownStart)) return undefined;
    const notice = JSON.parse(text) as Notice;
    return !this.isOwn(notice) || this.#inDoubt?.has(notice.id) ? notice : undefined;
  }

  isOwn({ id }: Notice): boolean {
    return id.startsWith(this.#origin);
  }
}
