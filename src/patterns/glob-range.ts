/**
 * The source of a regular expression for the integers between two bounds, given in either order.
 * Its size depends on the number of digits, not the size of the range. A leading zero pads every
 * number, as in a shell.
 */
export function numberRange(from: string, to: string): string {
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
