import type { Line } from '../lines';
import { accessLog } from './access-log';
import { csv } from './csv';
import { jsonLines } from './json-lines';
import type { Layout } from './layout';

const PLAIN: Layout = {
  description: 'one key a line',
  columns: [],
  createParser: () => (lines) => lines,
};
const READERS = { lines: () => PLAIN, log: accessLog, csv, jsonl: jsonLines };

export type Format = keyof typeof READERS;
export const FORMATS = Object.keys(READERS) as Format[];

/** Tells the layout from a file's first lines. Gives none if they are not in the given format. */
export function detectLayout(sample: Line[], format?: Format, column?: string): Layout | undefined {
  if (format) return READERS[format](sample, true);
  const detected = jsonLines(sample, false) ?? accessLog(sample, false) ?? csv(sample, false);
  // Whoever names a column says that there is a header, however little it looks like one.
  return detected ?? (column === undefined ? undefined : csv(sample, true)) ?? PLAIN;
}
