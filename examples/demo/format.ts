export const count = (value: number) => value.toLocaleString('en-US');

export const percent = (part: number, whole: number) => `${((100 * part) / whole).toFixed(2)}%`;

/** Lines up rows that each hold a label and its figures. */
export function table(rows: string[][]): string {
  const width = (column: number) => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  const pad = (cell: string, column: number) =>
    column === 0 ? cell.padEnd(width(column)) : cell.padStart(width(column));
  return rows.map((row) => row.map(pad).join('   ')).join('\n');
}

const MAX_SHOWN = 60;

/** Shortens text from a file, and escapes what a terminal would obey instead of print. */
export function printable(text: string): string {
  const short = text.length > MAX_SHOWN ? `${text.slice(0, MAX_SHOWN)}…` : text;
  return short.replace(/[\p{C}\p{Zl}\p{Zp}]/gu, (c) => `\\u{${c.codePointAt(0)?.toString(16)}}`);
}
