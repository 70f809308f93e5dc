// Invalidation messages for Firebase. Each writer has one record, its bulletin, which it replaces
// before and after each round of changes. A gap in its round numbers, or a round that never ends,
// tells the other processes that they have missed messages.
import { startTimer } from '../../platform/timer';
import { ignore } from '../../util/promises';
import type { Audience, Notice } from '../key-value/engine';
import { decode, encode } from '../key-value/records';
import { requestBackfill } from './backfill';

export const BULLETINS = 'bulletins';
/** If a round takes longer, its writer may have died before announcing its changes. */
const LONGEST_ROUND = 2000;
const KEPT_FOR = 600_000;

interface Bulletin {
  /** How many rounds the writer has finished. */
  round: number;
  at: number;
  isBusy?: boolean;
  /** Whether the writer keeps the expiry index. Releases before 1.2 do not. */
  indexes?: boolean;
  /** The invalidation messages of the last round. Absent if that round failed. */
  notices?: Notice[];
}

interface Heard extends Bulletin {
  text: unknown;
  stopTimer: () => void;
}

export class Bulletins {
  readonly #id = `_${crypto.getRandomValues(new BigUint64Array(1))[0]!.toString(36)}`;
  readonly #heard = new Map<string, Heard>();
  #round = 0;
  #isFirst = true;

  constructor(private readonly audience: Audience) {}

  /** Whether there is no sign of another writer, past or present. */
  get isAlone(): boolean {
    return this.#heard.size === 0;
  }

  /** When a writer that does not keep the expiry index last wrote, or 0. */
  get unindexedAt(): number {
    const unindexed = [...this.#heard.values()].filter(({ indexes }) => !indexes);
    return Math.max(0, ...unindexed.map(({ at }) => at));
  }

  /** The update that opens a round. */
  begin(at: number): Record<string, unknown> {
    return this.#post({ round: this.#round, at, isBusy: true, indexes: true });
  }

  /** The update that ends a round. It also deletes the bulletins of long-inactive writers. */
  end(at: number, notices: Notice[] | undefined): Record<string, unknown> {
    const gone = [...this.#heard].filter(([, bulletin]) => bulletin.at < at - KEPT_FOR);
    return {
      ...(gone.some(([, { indexes }]) => !indexes) && requestBackfill(this.unindexedAt)),
      ...Object.fromEntries(gone.map(([id]) => [`${BULLETINS}/${id}`, null])),
      ...this.#post({ round: ++this.#round, at, notices, indexes: true }),
    };
  }

  hear(value: unknown): void {
    const texts = new Map(Object.entries(value ?? {}));
    texts.delete(this.#id);
    for (const id of this.#heard.keys()) if (!texts.has(id)) this.#heard.delete(id);
    for (const [id, text] of texts) {
      try {
        if (text !== this.#heard.get(id)?.text) this.#hearOne(id, text);
      } catch (error) {
        this.audience.missed();
        this.audience.error(error);
      }
    }
    this.#isFirst = false;
  }

  close(): void {
    for (const { stopTimer } of this.#heard.values()) stopTimer();
  }

  #post(bulletin: Bulletin): Record<string, unknown> {
    return { [`${BULLETINS}/${this.#id}`]: encode(bulletin) };
  }

  #hearOne(id: string, text: unknown): void {
    const bulletin = decode<Bulletin>(text);
    const { round, isBusy, notices } = bulletin;
    const last = this.#heard.get(id);
    last?.stopTimer();
    const stopTimer = isBusy ? startTimer(() => this.audience.missed(), LONGEST_ROUND) : ignore;
    this.#heard.set(id, { ...bulletin, text, stopTimer });

    const rounds = round - (last?.round ?? 0);
    if (this.#isFirst || rounds === 0) return;
    if (rounds !== 1 || !notices) this.audience.missed();
    for (const notice of notices ?? []) this.audience.notice(...notice);
  }
}
