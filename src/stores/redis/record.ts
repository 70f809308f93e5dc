// A cell is a hash. Times are milliseconds by the server's clock, or `inf`.
//   entry  "<endsAt> <staleAt> <createdAt> <linked|plain> <text|bytes> <version>"
//   mark   "<endsAt> <token>"
//   lease  "<endsAt> <token>"
//   head, body
import type { Cell } from '../backend';
import { current, toCell, type CellState } from '../cell-state';

type Field = Buffer | null | undefined;

/** A cell's fields as Redis returns them, and whatever a script has added. */
export type Row = [
  entry: Field,
  mark: Field,
  lease: Field,
  head: Field,
  /** The body, or its size if the script left the body out. */
  body: Field | number | string,
  ...more: unknown[],
];

const ENTRY = /^(\S+) (\S+) (\S+) (\S+) (\S+) (.*)$/s;
type EntryMatch = Record<1 | 2 | 3 | 4 | 5 | 6, string> & string[];

/** The scripts give the server's time in microseconds. */
export function decodeNow(now: unknown): number {
  return Number(now) / 1000;
}

export function decodeRow(row: Row, now: number, isWatched?: boolean): Cell {
  const [entry, mark, lease, head, bodyOrSize] = row;
  const body = typeof bodyOrSize === 'object' ? bodyOrSize : undefined;
  const state = {
    entry: entry ? decodeEntry(entry, head, body) : undefined,
    mark: mark ? decodeToken(mark) : undefined,
    lease: lease ? decodeToken(lease) : undefined,
  };
  const cell = toCell(current(state, now), now, isWatched);
  if (bodyOrSize && !body && cell.head !== undefined) cell.bodyBytes = Number(bodyOrSize);
  return cell;
}

function decodeEntry(entry: Buffer, head: Field, body: Field): CellState['entry'] {
  const fields = ENTRY.exec(entry.toString()) as EntryMatch | null;
  if (!fields || !head) return undefined;
  const [, endsAt, staleAt, createdAt, links, type, version] = fields;
  return {
    head: head.toString(),
    body: (body ? (type === 'bytes' ? asBytes(body) : body.toString()) : undefined)!,
    version,
    createdAt: Number(createdAt),
    isLinked: links === 'linked',
    staleAt: decodeTime(staleAt),
    endsAt: decodeTime(endsAt),
  };
}

function asBytes({ buffer, byteOffset, byteLength }: Buffer): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}

function decodeToken(field: Buffer): { token: string; endsAt: number } {
  const text = field.toString();
  const space = text.indexOf(' ');
  return { token: text.slice(space + 1), endsAt: decodeTime(text.slice(0, space)) };
}

function decodeTime(text: string): number {
  return text === 'inf' ? Infinity : Number(text);
}
