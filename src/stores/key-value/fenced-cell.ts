// With no transactions, a process may write back what it read just before another invalidated it.
// So each part of a cell is a row of its own, and an invalidation first puts up a new fence. A part
// names the fence that its writer saw, and is void behind any other.
import { endOfSpan } from '../cell-state';
import type { KeyvTable } from './keyv-table';
import { decode, digest, encode, endOf, type CellRecord, type Tally } from './records';

/** Long enough for a late writer to have seen the fence, and taken its write back. */
const FENCE_SPAN = 600_000;

const FENCE_OF = { entry: 'removed', lease: 'removed', mark: 'revoked' } as const;
const ROWS = ['entry', 'lease', 'mark', 'tally', 'removed', 'revoked'] as const;

export type Part = keyof typeof FENCE_OF;
export type Fence = (typeof FENCE_OF)[Part];
type RowName = (typeof ROWS)[number] | 'watchers';

export interface Row {
  name: string;
  value: unknown;
  fence?: unknown;
  endsAt?: number;
}

export function isPart(row: string | undefined): row is Part {
  return row !== undefined && Object.hasOwn(FENCE_OF, row);
}

/** The rows of one cell, as they were read or last written. */
export class FencedCell {
  readonly #table: KeyvTable;
  readonly #name: string;
  readonly #id: string;
  readonly #texts: Partial<Record<RowName, unknown>> = {};
  readonly #rows: Partial<Record<RowName, Row>> = {};

  constructor(table: KeyvTable, name: string, id: string) {
    this.#table = table;
    this.#name = name;
    this.#id = id;
  }

  /** Reads all the cells in one call. */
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
      // An entry that has ended is kept in view, since it takes the mark with it.
      const row = part === 'entry' ? this.#row(part) : this.#lasting(part);
      return [part, this.isFencedOff(part) ? undefined : row?.value] as const;
    });
    return {
      name: this.#name,
      ...Object.fromEntries(parts),
      tally: this.#row('tally')?.value as Tally | undefined,
    };
  }

  isFencedOff(part: Part): boolean {
    const [row, fence] = [this.#row(part), this.#row(FENCE_OF[part])];
    return !!row && !!fence && row.fence !== fence.value;
  }

  async watchers(): Promise<unknown> {
    [this.#texts.watchers] = await this.#table.get([`${this.#id}.watchers`]);
    return this.#row('watchers')?.value;
  }

  putUp(fence: Fence): Promise<void> {
    const token = crypto.getRandomValues(new BigUint64Array(1))[0]!.toString(36);
    return this.save(fence, token, Date.now() + FENCE_SPAN);
  }

  /** Writes a row only if it differs, or deletes it if there is no value. */
  async save(name: RowName, value?: unknown, end = Infinity): Promise<void> {
    const fence = isPart(name) ? this.#row(FENCE_OF[name])?.value : undefined;
    const row = value ? { name: this.#name, value, fence, endsAt: endOfSpan(0, end) } : undefined;
    const text = row && encode(row);
    if (text === this.#texts[name]) return;
    const key = `${this.#id}.${name}`;
    await (text ? this.#table.set(key, text, end) : this.#table.delete(key));
    this.#texts[name] = text;
    this.#rows[name] = row;
  }

  #row(name: RowName): Row | undefined {
    const text = this.#texts[name];
    return text === undefined ? undefined : (this.#rows[name] ??= decode<Row>(text));
  }

  #lasting(name: RowName): Row | undefined {
    const row = this.#row(name);
    return row && endOf(row) > Date.now() ? row : undefined;
  }
}
