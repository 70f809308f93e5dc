import type { Line } from '../lines';
import { createRowReader, type Row } from './csv-rows';
import { isKeyName, type Layout, obviousColumn, type Parser } from './layout';

const DELIMITERS = { ',': 'commas', '\t': 'tabs', ';': 'semicolons', '|': 'bars' };
const NAME = /^[\p{L}_@#$][^/:=]*$/u;
const USUAL_NAME = /^(time|timestamp|ts|date|method|status|id|ip)$/i;
const NUMBER_OR_PATH = /^[\d/]/;

const filled = ({ fields }: Row) => fields.filter((field) => field !== '');

function usualWidth(rows: Row[]): number {
  const tally = new Map<number, number>();
  for (const { fields } of rows) tally.set(fields.length, (tally.get(fields.length) ?? 0) + 1);
  return [...tally].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0]?.[0] ?? 0;
}

/** Plain keys may hold commas too, so a header must stand out from the rows below it. */
function looksLikeHeader(header: Row, body: Row[]): boolean {
  const names = filled(header);
  if (names.length < 2) return false;
  const recurs = (name: string, i: number) => body.some(({ fields }) => fields[i] === name);
  const isKnown = (name: string) => isKeyName(name) || USUAL_NAME.test(name);
  const headsData = (name: string, i: number) =>
    NAME.test(name) &&
    body.filter(({ fields }) => NUMBER_OR_PATH.test(fields[i] ?? '')).length > body.length / 2;

  if (names.some((name) => NUMBER_OR_PATH.test(name))) return false;
  return (
    !header.fields.some((name, i) => name !== '' && recurs(name, i)) &&
    (names.some(isKnown) || header.fields.some(headsData))
  );
}

const isSameRow = (a: Row, b: Row) =>
  a.fields.length === b.fields.length && a.fields.every((field, i) => field === b.fields[i]);

function createParser(delimiter: string, header: Row, column: number): Parser {
  const readRows = createRowReader(delimiter);
  const width = header.fields.length;
  // In a row of another width, the key may have been cut off or moved.
  const fits = ({ fields }: Row) => fields.length >= width && !fields.slice(width).some(Boolean);

  return (lines, isLast) =>
    readRows(lines, isLast)
      // Files that were joined repeat their header.
      .filter((row) => row.number > header.number && !isSameRow(row, header))
      .map((row) => ({ number: row.number, text: fits(row) ? (row.fields[column] ?? '') : '' }));
}

function readWith(delimiter: string, label: string, sample: Line[], isForced: boolean) {
  const rows = createRowReader(delimiter)(sample, true).filter((row) => filled(row).length > 0);
  const width = usualWidth(rows);
  // A title above the header fills fewer cells.
  const header = rows.find(
    (row) =>
      row.fields.length >= width - 1 &&
      (row.fields.length >= width || filled(row).some(isKeyName)) &&
      filled(row).length >= Math.min(width, 2),
  );
  if (!header) return [];
  const body = rows.filter((row) => row.number > header.number && !isSameRow(row, header));
  if (!isForced && (width < 2 || !looksLikeHeader(header, body))) return [];

  const columns = header.fields.map((name, i) => ({ name, example: body[0]?.fields[i] ?? '' }));
  const layout: Layout = {
    description: `CSV (${label}, header on line ${header.number})`,
    columns,
    defaultColumn: obviousColumn(columns),
    createParser: (column) => createParser(delimiter, header, column),
  };
  return [layout];
}

/** CSV with a header, split at whichever delimiter gives the most columns. */
export function csv(sample: Line[], isForced: boolean): Layout | undefined {
  const layouts = Object.entries(DELIMITERS).flatMap(([delimiter, label]) =>
    readWith(delimiter, label, sample, isForced),
  );
  return layouts.sort((a, b) => b.columns.length - a.columns.length)[0];
}
