import { printable } from '../../format';
import { InputError } from '../../input-error';
import type { Line } from '../lines';
import { byLine, type Layout, obviousColumn } from './layout';

type Fields = Map<string, string | number | boolean>;

const MAX_DEPTH = 8;

/** Collects an object's plain values under dotted names, such as `request.url`. */
function flatten(object: object, fields: Fields = new Map(), prefix = '', depth = 1): Fields {
  for (const [name, value] of Object.entries(object)) {
    if (typeof value !== 'object') fields.set(prefix + name, value);
    else if (value && !Array.isArray(value) && depth < MAX_DEPTH) {
      flatten(value, fields, `${prefix}${name}.`, depth + 1);
    }
  }
  return fields;
}

function parse(text: string): Fields | undefined {
  // An array that holds one object a line has a comma after each.
  const json = text.trim().replace(/,$/, '');
  if (!json.startsWith('{')) return undefined;
  try {
    return flatten(JSON.parse(json));
  } catch {
    return undefined;
  }
}

function keyOf({ number, text }: Line, name: string): string | undefined {
  const value = parse(text)?.get(name);
  // Parsing has rounded such a number, which would make different keys equal.
  if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER) {
    throw new InputError(
      `"${printable(name)}" on line ${number} is too large a number to read exactly: write it as a string`,
    );
  }
  return value?.toString();
}

/** An indented document or a one-line array, whose lines are no requests. */
export function isJsonDocument([first, second]: Line[]): boolean {
  if (!first) return false;
  if (!second) return /^\s*\[\s*\{\s*"/.test(first.text);
  return /^\s*(\[|\[?\s*\{)\s*$/.test(first.text) && /^\s*["{]/.test(second.text);
}

/** One JSON object a line. */
export function jsonLines(sample: Line[], isForced: boolean): Layout | undefined {
  const records = sample.map(({ text }) => parse(text)).filter((record) => record !== undefined);
  const examples = new Map(records.flatMap((record) => [...record]));
  if (examples.size === 0 || (!isForced && records.length < sample.length / 2)) return undefined;

  const columns = [...examples].map(([name, value]) => ({ name, example: String(value) }));
  return {
    description: 'JSON Lines',
    columns,
    defaultColumn: obviousColumn(columns),
    createParser: (column) => byLine((line) => keyOf(line, columns[column]?.name ?? '')),
  };
}
