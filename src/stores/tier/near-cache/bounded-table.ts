import { Entries, type Limits } from '../../../entries/entries';
import type { Entry } from '../../../entries/entry';
import { NO_SLOT, type Slot } from '../../../structures/columns';

/** What a row holds. It leaves the table at `expiresAt`. */
type Row = Pick<Entry, 'key' | 'value' | 'expiresAt'> & Partial<Entry>;

/** Called before a row is removed. The function it returns runs once the table is safe to use. */
type OnRemove = (slot: Slot, reason: 'expired' | 'dropped') => (() => void) | undefined;

/** A table whose rows simply leave at their deadline, or to make room. */
export class BoundedTable {
  readonly entries = new Entries((slot) => this.#remove(slot, 'expired')?.());

  constructor(private readonly onRemove: OnRemove) {}

  get isOff(): boolean {
    return this.entries.maxEntries === 0;
  }

  setLimits(limits: Limits): void {
    this.entries.setLimits(limits);
    for (const tell of this.#makeRoom(0, 0)) tell?.();
  }

  /** Reads a row as if its timer had fired on time. */
  read(key: string): Entry | undefined {
    const { table } = this.entries;
    const slot = table.slotOf(key);
    if (slot === NO_SLOT) return undefined;
    return table.isDue(slot) ? void this.#remove(slot, 'expired')?.() : table.entryAt(slot);
  }

  /** Adds or replaces a row, if it fits. `onAdd` runs before anyone is told of an eviction. */
  put(row: Row, onAdd?: (slot: Slot) => void): void {
    const { entries } = this;
    const now = Date.now();
    const { key, bytes = 0, ttl = Infinity, createdAt = now, updatedAt = now } = row;
    if (this.isOff || bytes > entries.maxBytes) return;
    this.delete(key);
    if (entries.policyName === 'REJECT' && !entries.hasRoomFor(1, bytes)) return;
    const evicted = this.#makeRoom(1, bytes);
    const slot = entries.add(key, createdAt);
    if (row.details) entries.setDetails(slot, row.details);
    entries.table.setValue(slot, row.value, updatedAt, bytes);
    entries.setLifetime(slot, ttl, row.expiresAt, now);
    onAdd?.(slot);
    for (const tell of evicted) tell?.();
  }

  delete(key: string): void {
    const { table } = this.entries;
    const slot = table.slotOf(key);
    if (slot !== NO_SLOT) this.#remove(slot, table.isDue(slot) ? 'expired' : 'dropped')?.();
  }

  #makeRoom(rows: number, bytes: number): ReturnType<OnRemove>[] {
    const { entries } = this;
    const evicted = [];
    while (!entries.hasRoomFor(rows, bytes))
      evicted.push(this.#remove(entries.victim(), 'dropped'));
    return evicted;
  }

  #remove(slot: Slot, reason: 'expired' | 'dropped'): ReturnType<OnRemove> {
    const tell = this.onRemove(slot, reason);
    this.entries.remove(slot);
    return tell;
  }
}
