// Without transactions, a process may write back data that another has just invalidated. So each
// part of a cell is a separate row, and an invalidation first writes a new fencing token (a fence).
// Each part records the fence that its writer saw, and is ignored if the current fence differs.
import { moment } from '../../util/time';
import { REVOKE_MEMORY } from '../backend';
import { endOfSpan } from '../cell-state';
import { decode, digest, encode, endOf, type CellRecord, type Tally } from '../key-value/records';
import type { KeyvTable } from './table';

/** How long a fence lasts: long enough for a late writer to see it and undo its write. */
const FENCE_SPAN = REVOKE_MEMORY;

const FENCE_OF = { entry: 'removed', lease: 'removed', mark: 'revoked' } as const;
const ROWS = ['entry', 'lease', 'mark', 'tally', 'removed', 'revoked'] as const;

export type Part = keyof typeof FENCE_OF;
export type Fence = (typeof FENCE_OF)[Part];

export interface Row {
  name: string;
  value: unknown;
  fence?: unknown;
  endsAt?: number;
  /** On a mark row: whether the mark belongs to an entry, and goes with it. Not written by 1.0. */
  hasEntry?: boolean;
}

export function isPart(row: string | undefined): row is Part {
  return row !== undefined && Object.hasOwn(FENCE_OF, row);
}

/** The rows of one cell, as they were read or last written. */
export class FencedCell {
  readonly #texts: Partial<Record<string, unknown>> = {};
  readonly #rows: Partial<Record<string, Row>> = {};

  constructor(
    private readonly table: KeyvTable,
    readonly name: string,
    private readonly id: string,
  ) {}

  /** Reads the cells together. */
  static async load(table: KeyvTable, names: string[]): Promise<FencedCell[]> {
    const ids = await Promise.all(names.map(digest));
    const texts = await table.get(ids.flatMap((id) => ROWS.map((row) => `${id}.${row}`)));
    return names.map((name, index) => {
      const cell = new FencedCell(table, name, ids[index]!);
      ROWS.forEach((row, offset) => (cell.#texts[row] = texts[index * ROWS.length + offset]));
      return cell;
    });
  }

  get record(): CellRecord {
    const parts = (['entry', 'lease', 'mark'] as const).map((part) => {
      // Include an expired entry, since `current` needs to see it to expire the mark as well.
      const row = part === 'entry' ? this.#row(part) : this.#lasting(part);
      const isVoid = this.isFencedOff(part) || (row?.hasEntry && !this.#row('entry'));
      return [part, isVoid ? undefined : row?.value] as const;
    });
    return {
      name: this.name,
      ...Object.fromEntries(parts),
      tally: this.#row('tally')?.value as Tally | undefined,
    };
  }

  /** Derived from the fence's expiry, which works for fences written by any release. */
  get revokedAt(): number | undefined {
    const fence = this.#row('revoked');
    return fence && endOf(fence) - FENCE_SPAN;
  }

  isFencedOff(part: Part): boolean {
    const [row, fence] = [this.#row(part), this.#row(FENCE_OF[part])];
    return !!row && !!fence && row.fence !== fence.value;
  }

  /** Whether there is a mark but no entry, and we cannot tell if an entry was evicted. */
  get isMarkInDoubt(): boolean {
    const mark = this.#row('mark');
    return !!mark && mark.hasEntry === undefined && !this.#row('entry');
  }

  /** Reads further rows, and returns their values. */
  async fetch(names: string[]): Promise<unknown[]> {
    const texts = await this.table.get(names.map((name) => `${this.id}.${name}`));
    return names.map((name, index) => {
      this.#texts[name] = texts[index];
      this.#rows[name] = undefined;
      return this.#row(name)?.value;
    });
  }

  /** Deletes expired rows, after reading them again in case they have been renewed. */
  async deleteIfEnded(names: string[]): Promise<void> {
    await this.fetch(names);
    await Promise.all(names.filter((name) => !this.#lasting(name)).map((name) => this.save(name)));
  }

  /** Writes the entry first: a reader ignores a mark with `hasEntry` whose entry is missing. */
  async saveEntryAndMark(entry: CellRecord['entry'], mark: CellRecord['mark']): Promise<void> {
    const hasEntry = entry
      ? true
      : this.isMarkInDoubt && mark?.token === this.record.mark?.token
        ? undefined
        : false;
    await this.save('entry', entry, entry && endOf(entry));
    await this.save('mark', mark, mark && endOf(entry ?? mark), hasEntry);
  }

  putUp(fence: Fence): Promise<void> {
    const token = crypto.getRandomValues(new BigUint64Array(1))[0]!.toString(36);
    return this.save(fence, token, moment() + FENCE_SPAN);
  }

  /** Writes a row only if it differs, or deletes it if there is no value. */
  async save(name: string, value?: unknown, end = Infinity, hasEntry?: boolean): Promise<void> {
    const fence = isPart(name) ? this.#row(FENCE_OF[name])?.value : undefined;
    const row = value
      ? { name: this.name, value, fence, endsAt: endOfSpan(0, end), hasEntry }
      : undefined;
    const text = row && encode(row);
    if (text === this.#texts[name]) return;
    const key = `${this.id}.${name}`;
    await (text ? this.table.set(key, text, end) : this.table.delete(key));
    this.#texts[name] = text;
    this.#rows[name] = row;
  }

  #row(name: string): Row | undefined {
    const text = this.#texts[name];
    return text === undefined ? undefined : (this.#rows[name] ??= decode<Row>(text));
  }

  #lasting(name: string): Row | undefined {
    const row = this.#row(name);
    return row && endOf(row) > Date.now() ? row : undefined;
  }
}
