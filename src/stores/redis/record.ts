// A cell is a hash. Times are milliseconds by the server's clock, or `inf`.
//   entry  "<endsAt> <staleAt> <createdAt> <linked|plain> <text|bytes> <version>"
//   mark   "<endsAt> <token>"
//   lease  "<endsAt> <token>"
//   head, body
import type { Cell } from '../backend';
import { current, toCell, type CellState } from '../cell-state';

type Field = Buffer | null | undefined;

/** A cell as the scripts return it. */
export type Row = [
  isWatched: number | string,
  entry: Field,
  mark: Field,
  lease: Field,
  head: Field,
  body: Field,
];

const ENTRY = /^(\S+) (\S+) (\S+) (\S+) (\S+) (.*)$/s;

/** `now` is the server's time in microseconds. */
export function decodeRow([isWatched, entry, mark, lease, head, body]: Row, now: unknown): Cell {
  const time = Number(now) / 1000;
  const state = {
    entry: entry ? decodeEntry(entry, head, body) : undefined,
    mark: mark ? decodeToken(mark) : undefined,
    lease: lease ? decodeToken(lease) : undefined,
  };
  return toCell(current(state, time), time, Number(isWatched) > 0);
}

function decodeEntry(entry: Buffer, head: Field, body: Field): CellState['entry'] {
  const [, endsAt, staleAt, createdAt, links, type, version] = ENTRY.exec(entry.toString()) ?? [];
  if (version === undefined || !head) return undefined;
  return {
    head: head.toString(),
    // Bytes are copied, or they would hold on to the whole chunk that they arrived in.
    body: (body ? (type === 'bytes' ? new Uint8Array(body) : body.toString()) : undefined)!,
    version,
    createdAt: Number(createdAt),
    isLinked: links === 'linked',
    staleAt: decodeTime(staleAt!),
    endsAt: decodeTime(endsAt!),
  };
}

function decodeToken(field: Buffer): { token: string; endsAt: number } {
  const text = field.toString();
  const space = text.indexOf(' ');
  return { token: text.slice(space + 1), endsAt: decodeTime(text.slice(0, space)) };
}

function decodeTime(text: string): number {
  return text === 'inf' ? Infinity : Number(text);
}
