import { createInterface } from 'node:readline';
import { printable } from '../format';
import { InputError } from '../input-error';
import type { Column, Layout } from './formats/layout';

export interface Terminal {
  input: NodeJS.ReadableStream;
  output: NodeJS.WritableStream;
}

const HINT = 'Choose with --column NAME or NUMBER, or take whole lines with --format lines.';

const list = (columns: Column[]) =>
  columns
    .map(({ name, example }, i) => `  ${i + 1}. ${printable(name)}, as in "${printable(example)}"`)
    .join('\n');

/** Finds a column by its name, in any case if need be, or else by its number. */
function find(columns: Column[], wanted: string): number | undefined {
  const tests: ((name: string, i: number) => boolean)[] = [
    (name) => name === wanted,
    (name) => name.toLowerCase() === wanted.toLowerCase(),
    (_, i) => String(i + 1) === wanted,
  ];
  return tests
    .map((test) => columns.flatMap(({ name }, i) => (test(name, i) ? [i] : [])))
    .find((matches) => matches.length === 1)?.[0];
}

async function ask(columns: Column[], question: string, terminal: Terminal): Promise<number> {
  terminal.output.write(`${question}\n`);
  const answers = createInterface({ ...terminal, prompt: 'Name or number: ' });
  try {
    answers.prompt();
    for await (const answer of answers) {
      const column = find(columns, answer.trim());
      if (column !== undefined) return column;
      answers.prompt();
    }
  } finally {
    answers.close();
  }
  throw new InputError(`No column was chosen. ${HINT}`);
}

/** Settles which column holds the key: the one that was named, the obvious one, or by asking. */
export async function chooseColumn(
  file: string,
  { description, columns, defaultColumn }: Layout,
  wanted?: string,
  terminal?: Terminal,
): Promise<number> {
  const column = wanted === undefined ? defaultColumn : find(columns, wanted);
  if (column !== undefined) return column;

  const reading = `${file} reads as ${description}`;
  if (wanted !== undefined) {
    const fault = `--column "${printable(wanted)}" does not name one of its columns`;
    throw new InputError(`${reading}, and ${fault}:\n${list(columns)}\n${HINT}`);
  }
  const question = `${reading}. Which column is the key?\n${list(columns)}`;
  if (terminal) return ask(columns, question, terminal);
  throw new InputError(`${question}\n${HINT}`);
}
