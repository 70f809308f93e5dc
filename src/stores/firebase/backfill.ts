// Releases before 1.2 do not keep the expiry index, and a writer can die before it adds a row. A
// backfill walks all the records and adds their rows. Its progress is stored, so the clients share
// one walk between them.
import { decode, encode, type CellRecord, type WatcherRecord } from '../key-value/records';
import { addExpiry } from './expiries';
import { keyAfter, type Tree, type Updates } from './tree';

const BACKFILL = 'backfill';
const PROGRESS = `${BACKFILL}/progress`;
/** How often to look for the records of writers that died. */
const REPEAT_AFTER = 30 * 86_400_000;
/** Few, since the size of a record is unknown until it has arrived. */
const MAX_RECORDS_PER_READ = 16;

interface Position {
  folder: 'cells' | 'watchers';
  first: string;
}

interface Progress {
  startedAt: number;
  /** Absent once the walk is over. */
  next?: Position;
}

/** The update that asks for a walk, unless one has started since `time`. */
export function requestBackfill(time: number): Updates {
  return { [`${BACKFILL}/wantedAt`]: time };
}

export class Backfill {
  #limit = 1;

  constructor(private readonly tree: Tree) {}

  /** Spares a new database its first walk. */
  async skipIfEmpty(now: number): Promise<void> {
    const cells = await this.tree.children('cells', { first: '_', last: '_~', limit: 1 });
    if (cells.length === 0) await this.tree.update({ [PROGRESS]: encode({ startedAt: now }) });
  }

  /**
   * Indexes a few records, aiming to download under `allowance` bytes. Returns how many bytes it
   * did download, or `undefined` if no walk is needed.
   */
  async step(now: number, unindexedAt: number, allowance: number): Promise<number | undefined> {
    const { startedAt, next } = await this.#progress(now, unindexedAt);
    if (!next) return undefined;
    const { folder, first } = next;
    const records = await this.tree.children(folder, { first, last: '_~', limit: this.#limit });
    const updates: Updates = {};
    let [total, largest] = [0, 1];
    for (const { key, value } of records) {
      const size = key.length + String(value).length;
      total += size;
      largest = Math.max(largest, size);
      Object.assign(updates, rowFor(`${folder}/${key}`, value, size));
    }
    const last = records[this.#limit - 1];
    const following = last ? { folder, first: keyAfter(last.key) } : folderAfter(folder);
    updates[PROGRESS] = encode({ startedAt, next: following });
    await this.tree.update(updates);

    const affordable = Math.floor((allowance - total) / largest);
    this.#limit = Math.max(1, Math.min(affordable, this.#limit * 2, MAX_RECORDS_PER_READ));
    return total;
  }

  async #progress(now: number, unindexedAt: number): Promise<Progress> {
    const stored = (await this.tree.get(BACKFILL)) as {
      progress?: string;
      wantedAt?: number;
    } | null;
    const progress = stored?.progress ? decode<Progress>(stored.progress) : undefined;
    const wantedAt = Math.max(stored?.wantedAt ?? 0, unindexedAt, now - REPEAT_AFTER);
    // A request from a clock that is ahead waits, or each walk would be followed by another.
    const isWanted = !progress || (progress.startedAt <= wantedAt && wantedAt < now);
    if (progress && (progress.next || !isWanted)) return progress;
    return { startedAt: now, next: { folder: 'cells', first: '_' } };
  }
}

function folderAfter(folder: Position['folder']): Position | undefined {
  return folder === 'cells' ? { folder: 'watchers', first: '_' } : undefined;
}

function rowFor(path: string, text: unknown, size: number): Updates {
  try {
    return addExpiry(path, decode<CellRecord | WatcherRecord>(text), size);
  } catch {
    // A damaged or newer record is not ours to free, and must not end the walk.
    return {};
  }
}
