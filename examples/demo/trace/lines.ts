import { count } from '../format';
import { InputError } from '../input-error';
import { type OnProgress, readText } from './text';

export interface Line {
  number: number;
  text: string;
}

const MAX_LINE_LENGTH = 100_000;
// A CR at the end of a chunk may be half of a CRLF, so it waits for the next chunk.
const LINE_BREAK = /\r\n|\n|\r(?!$)/;
// Decoding turns every bad byte into U+FFFD, which would make different keys equal.
const NOT_TEXT = /[\0\uFFFD]/;

/** Streams a file's lines in batches, without the blank ones. */
export async function* readLines(file: string, onProgress: OnProgress): AsyncGenerator<Line[]> {
  let number = 0;
  let unfinished = '';

  function toLine(text: string): Line {
    number++;
    if (text.length <= MAX_LINE_LENGTH) return { number, text };
    throw new InputError(
      `${file}, line ${number} is over ${count(MAX_LINE_LENGTH)} characters: expected one request a line`,
    );
  }
  const toLines = (texts: string[]) => texts.map(toLine).filter(({ text }) => text.trim() !== '');

  for await (const text of readText(file, onProgress)) {
    const texts = (unfinished + text).split(LINE_BREAK);
    unfinished = texts.pop() ?? '';
    // An endless line is refused now, before it fills the memory.
    if (unfinished.length > 2 * MAX_LINE_LENGTH) texts.push(unfinished);
    yield toLines(texts);
  }
  yield toLines([unfinished]);
}

/** Trims a key, and refuses one that did not decode. */
export function toKey(file: string, { number, text }: Line): string {
  if (!NOT_TEXT.test(text)) return text.trim();
  throw new InputError(
    `${file}, line ${number} is not UTF-8 or UTF-16 text: save the log as UTF-8, plain or gzip`,
  );
}
