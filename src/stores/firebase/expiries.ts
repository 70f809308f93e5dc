// Firebase bills for each byte downloaded, and a record cannot be read without its value. So the
// clean-up reads an index of small rows, ordered by when their records expire.
import { endOfState } from '../cell-state';
import type { Ended } from '../key-value/engine';
import { decode, encode, endOf, type CellRecord, type WatcherRecord } from '../key-value/records';
import type { Tree, Updates } from './tree';

const EXPIRIES = 'expiries';
const ROWS_PER_READ = 32;
/** Enough for any safe integer, so that keys sort by time. */
const TIME_DIGITS = 16;

type Stored = CellRecord | WatcherRecord;

export interface Due extends Ended {
  /** About how many bytes the transaction that frees the record will download. */
  size: number;
}

/** The update that adds the record at `path` to the index. Empty if it never expires. */
export function addExpiry(path: string, record: Stored, size: number): Updates {
  const row = rowOf(path, record);
  const watcher = 'watcher' in record ? record.watcher : undefined;
  return row ? { [`${EXPIRIES}/${row}`]: encode({ name: record.name, watcher, size }) } : {};
}

export function removeExpiry(path: string, record: Stored | undefined): Updates {
  return removeRow(record && rowOf(path, record));
}

export function removeRow(row: string | undefined): Updates {
  return row ? { [`${EXPIRIES}/${row}`]: null } : {};
}

/** The records that have been expired for longest. */
export async function readDue(tree: Tree, now: number): Promise<Due[]> {
  const range = { first: '_', last: timeKey(Math.floor(now) + 1), limit: ROWS_PER_READ };
  const rows = await tree.children(EXPIRIES, range);
  return rows.map(({ key, value }) => {
    const { name, watcher, size } = decode<Due>(value);
    return { name, watcher, row: key, size: size + key.length };
  });
}

function rowOf(path: string, record: Stored): string | undefined {
  const end = 'watcher' in record ? endOf(record) : endOfCell(record);
  if (end === 0 || end > Number.MAX_SAFE_INTEGER) return undefined;
  return `${timeKey(Math.ceil(end))}${path.slice(path.indexOf('/') + 1)}`;
}

function endOfCell(record: CellRecord): number {
  return Math.max(endOfState(record), record.tally ? endOf(record.tally) : 0);
}

function timeKey(time: number): string {
  return `_${String(time).padStart(TIME_DIGITS, '0')}`;
}
