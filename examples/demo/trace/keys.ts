import { count } from '../format';
import { InputError } from '../input-error';
import { type OnProgress, readText } from './text';

const MAX_KEY_LENGTH = 100_000;
// A CR at the end of a chunk may be half of a CRLF, so it waits for the next chunk.
const LINE_BREAK = /\r\n|\n|\r(?!$)/;
// Decoding turns every bad byte into U+FFFD, which would make different keys equal.
const NOT_TEXT = /[\0\uFFFD]/;

/** Streams a log's keys in batches: one key a line, trimmed, without the blank lines. */
export async function* readKeys(file: string, onProgress: OnProgress): AsyncGenerator<string[]> {
  let lineNumber = 0;
  let unfinished = '';

  function toKey(line: string): string {
    lineNumber++;
    if (line.length > MAX_KEY_LENGTH) {
      throw badLine(`is over ${count(MAX_KEY_LENGTH)} characters: expected one key a line`);
    }
    if (NOT_TEXT.test(line)) {
      throw badLine('is not UTF-8 or UTF-16 text: save the log as UTF-8, plain or gzip');
    }
    return line.trim();
  }
  const badLine = (fault: string) => new InputError(`${file}, line ${lineNumber} ${fault}`);
  const toKeys = (lines: string[]) => lines.map(toKey).filter((key) => key !== '');

  for await (const text of readText(file, onProgress)) {
    const lines = (unfinished + text).split(LINE_BREAK);
    unfinished = lines.pop() ?? '';
    // An endless line is refused now, before it fills the memory.
    if (unfinished.length > 2 * MAX_KEY_LENGTH) lines.push(unfinished);
    yield toKeys(lines);
  }
  yield toKeys([unfinished]);
}
