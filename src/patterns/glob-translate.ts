// Native ESM needs the extension, as picomatch has no export map.
import picomatch from 'picomatch/posix.js';

const OPTIONS = {
  dot: true,
  literalBrackets: false,
  // Otherwise picomatch treats `+(a|aa)` as plain text. Our matcher is safe: it never backtracks.
  maxExtglobRecursion: false,
  noglobstar: true,
  posix: true,
  strictBrackets: true,
  strictSlashes: true,
} as const;

/**
 * The parts that are swapped for placeholder characters before picomatch parses a glob:
 * - escapes, since it collapses runs of backslashes and hangs on a trailing one;
 * - ranges, since it reads `{1..20}` as `[1-20]`;
 * - dots, except the one it needs to parse `!(*.d).ts`;
 * - a final colon, since it hangs on `[][:alpha:`;
 * - slashes, the quotes and NULs that it drops, and anything that looks like a placeholder.
 */
const HIDDEN =
  /\\.?|\{(?:-?\d+\.\.-?\d+|[a-z]\.\.[a-z]|[A-Z]\.\.[A-Z])(?:\.\.-?\d+)?\}|(?<!\))\.|:$|[/"\0\u{e000}-\u{10ffff}]/gsu;
const STAND_INS = /[\ue000-\uf8ff]/g;
const FIRST_STAND_IN = 0xe000;

/** Turns a glob into the source of a Unicode regular expression that has no path rules. */
export function translate(text: string): { source: string; negated: boolean } {
  const hidden: string[] = [];
  const masked = text.replace(HIDDEN, (part) =>
    String.fromCharCode(FIRST_STAND_IN + hidden.push(sourceOf(part)) - 1),
  );
  // The published types leave out most of the options that `parse` takes.
  const { output, negated } = picomatch.parse(masked, OPTIONS as object);
  const source = withoutPathRules(output).replace(
    STAND_INS,
    (standIn) => hidden[standIn.charCodeAt(0) - FIRST_STAND_IN]!,
  );
  return { source, negated };
}

function withoutPathRules(source: string): string {
  const { NO_DOT_SLASH, NO_DOTS_SLASH, ONE_CHAR } = picomatch.constants.globChars(false);
  for (const guard of [NO_DOT_SLASH, NO_DOTS_SLASH, ONE_CHAR]) {
    source = source.replaceAll(guard, '');
  }
  // picomatch ends each negated class with a slash; `[^/]` becomes `[^]`, any character.
  return source.replaceAll('/]', ']');
}

function sourceOf(part: string): string {
  if (part.startsWith('{')) return rangeSource(part);
  if (/^\\[dsw]$/i.test(part)) return part;
  return `\\u{${[...part].at(-1)!.codePointAt(0)!.toString(16)}}`;
}

function rangeSource(range: string): string {
  const [from = '', to = '', step] = range.slice(1, -1).split('..');
  if (step !== undefined || range.includes('-')) {
    throw new SyntaxError('A range takes no step and no negative number');
  }
  return /\d/.test(from) ? numberRange(from, to) : `[${[from, to].sort().join('-')}]`;
}

/**
 * The source of a regular expression for the integers between two bounds, given in either order.
 * Its size depends on the number of digits, not the size of the range. A leading zero pads every
 * number, as in a shell.
 */
function numberRange(from: string, to: string): string {
  const [low, high] = BigInt(from) <= BigInt(to) ? [from, to] : [to, from];
  if (/^0\d/.test(low) || /^0\d/.test(high)) {
    const width = Math.max(low.length, high.length);
    return anyOf([sameWidth(low.padStart(width, '0'), high.padStart(width, '0'))]);
  }

  const widths: string[] = [];
  for (let width = low.length; width <= high.length; width++) {
    const first = width === low.length ? low : '1'.padEnd(width, '0');
    const last = width === high.length ? high : '9'.repeat(width);
    widths.push(sameWidth(first, last));
  }
  return anyOf(widths);
}

function sameWidth(low: string, high: string): string {
  if (low === high) return low;
  const [first, last] = [Number(low[0]), Number(high[0])];
  const [lowRest, highRest] = [low.slice(1), high.slice(1)];
  if (first === last) return first + sameWidth(lowRest, highRest);

  const [zeros, nines] = ['0'.repeat(lowRest.length), '9'.repeat(lowRest.length)];
  // Between these leading digits, any digits may follow.
  const freeFrom = lowRest === zeros ? first : first + 1;
  const freeTo = highRest === nines ? last : last - 1;
  const parts: string[] = [];
  if (freeFrom > first) parts.push(first + sameWidth(lowRest, nines));
  if (freeFrom <= freeTo) parts.push(`[${freeFrom}-${freeTo}]${'\\d'.repeat(zeros.length)}`);
  if (freeTo < last) parts.push(last + sameWidth(zeros, highRest));
  return anyOf(parts);
}

function anyOf(sources: string[]): string {
  return `(?:${sources.join('|')})`;
}
