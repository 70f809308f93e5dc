import type { Line } from '../lines';

export interface Column {
  name: string;
  example: string;
}

/** Gives each record's key as its `text`, which is empty if the record is damaged or has no key. */
export type Parser = (lines: Line[], isLast: boolean) => Line[];

/** What a file's first lines show of how to read it. */
export interface Layout {
  description: string;
  columns: Column[];
  /** The column to take without asking, if there is an obvious one. */
  defaultColumn?: number;
  createParser(column: number): Parser;
}

const KEY_NAME = /(^|\.)(cache|request|req)?[ _-]?(key|url|uri|path)$/i;

export const isKeyName = (name: string) => KEY_NAME.test(name);

/** The only column, or else the only one that is named like a key. */
export function obviousColumn(columns: Column[]): number | undefined {
  if (columns.length === 1) return 0;
  const [first, second] = columns.filter(({ name }) => isKeyName(name));
  return first && !second ? columns.indexOf(first) : undefined;
}

/** A parser for a format that has one record on each line. */
export const byLine =
  (keyOf: (line: Line) => string | undefined): Parser =>
  (lines) =>
    lines.map((line) => ({ number: line.number, text: keyOf(line) ?? '' }));
