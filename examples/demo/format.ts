export const count = (value: number) => value.toLocaleString('en-US');

export const percent = (part: number, whole: number) => `${((100 * part) / whole).toFixed(2)}%`;

/** Lines up rows that each hold a label and its figures. */
export function table(rows: string[][]): string {
  const width = (column: number) => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  const pad = (cell: string, column: number) =>
    column === 0 ? cell.padEnd(width(column)) : cell.padStart(width(column));
  return rows.map((row) => row.map(pad).join('   ')).join('\n');
}
