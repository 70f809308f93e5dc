import { count, printable } from '../format';
import { InputError } from '../input-error';
import { chooseColumn, type Terminal } from './column';
import { detectLayout, type Format } from './formats/detect';
import { isJsonDocument } from './formats/json-lines';
import { type Line, readLines, toKey } from './lines';
import { createProgress } from './progress';

export interface Trace {
  file: string;
  format?: Format;
  column?: string;
  /** Where to ask which column is the key. Without one, that question is an error. */
  terminal?: Terminal;
}

const SAMPLE_LINES = 200;

/** Reads whole batches until there are enough lines to tell the format by. */
async function readHead(batches: AsyncIterator<Line[]>): Promise<Line[]> {
  let head: Line[] = [];
  while (head.length < SAMPLE_LINES) {
    const { done, value } = await batches.next();
    if (done) break;
    head = head.concat(value);
  }
  return head;
}

async function chooseParser({ file, format, column, terminal }: Trace, head: Line[]) {
  if (head.length === 0) throw new InputError(`${file} is empty: expected one request a line`);
  if (!format && isJsonDocument(head)) {
    throw new InputError(
      `${file} is a JSON document, not JSON Lines: write one object a line, as jq -c '.[]' does`,
    );
  }
  const layout = detectLayout(head.slice(0, SAMPLE_LINES), format, column);
  if (!layout) throw new InputError(`${file} does not start with lines in --format ${format}`);

  const { description, columns, createParser } = layout;
  if (columns.length === 0 && column === undefined) return { description, parse: createParser(0) };
  if (columns.length === 0) {
    throw new InputError(`${file} reads as ${description}, so --column does not apply`);
  }
  const index = await chooseColumn(file, layout, column, terminal);
  const name = printable(columns[index]?.name ?? '');
  return {
    description: `${description}, with "${name}" as the key (--column changes it)`,
    parse: createParser(index),
  };
}

/** Streams a trace's keys to `onKeys`, in one pass so that a pipe works, and says how it was read. */
export async function readTrace(trace: Trace, onKeys: (keys: string[]) => Promise<void>) {
  const { file } = trace;
  const progress = createProgress(process.stderr);
  const batches = readLines(file, progress.setFraction);
  let requests = 0;
  let skipped = 0;
  let firstSkipped: number | undefined;

  async function take(records: Line[]) {
    const keys: string[] = [];
    for (const record of records) {
      const key = toKey(file, record);
      if (key) keys.push(key);
      else firstSkipped ??= record.number;
    }
    requests += keys.length;
    skipped += records.length - keys.length;
    await onKeys(keys);
    progress.show(requests);
  }

  try {
    const head = await readHead(batches);
    const { description, parse } = await chooseParser(trace, head);
    await take(parse(head, false));
    for await (const lines of batches) await take(parse(lines, false));
    await take(parse([], true));

    const notes = [`Read as ${description}.`];
    if (skipped > 0) {
      const lines = skipped === 1 ? '1 line' : `${count(skipped)} lines`;
      notes.push(`Skipped ${lines} with damage or no key, starting at line ${firstSkipped}.`);
    }
    if (requests === 0) throw new InputError([`${file} has no requests.`, ...notes].join(' '));
    return { requests, notes };
  } finally {
    progress.clear();
    await batches.return(undefined);
  }
}
