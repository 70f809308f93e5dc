import { invalid, messageOf, overLimit, RunCacheError } from '../errors';
import { createMatcher } from './glob-matcher';
import { translate } from './glob-translate';
import { literalPrefix, parseTree } from './glob-tree';
import type { Pattern } from './pattern';

const MAX_GLOB_LENGTH = 1024;

/**
 * Selects keys with picomatch's syntax: `*`, `?`, `[a-c]`, `[!a]`, `[[:digit:]]`, `{a,b}`,
 * `{1..20}`, `+(a|b)` and a leading `!`. Keys are not paths, so `*` and `?` also match `/`, dots
 * and newlines. A backslash makes the next character literal, except in `\d`, `\s`, `\w` and their
 * capitals. Matching takes time in proportion to the key's length.
 *
 * @example
 * await cache.delete(glob('user:{1,2}:*'));
 *
 * @throws `INVALID_ARGUMENT` if the glob is empty or malformed; `LIMIT_EXCEEDED` if it is over
 * 1,024 characters, or over 2,048 once its ranges are expanded.
 */
export function glob(text: string): Pattern {
  if (typeof text !== 'string' || text === '') throw invalid('glob', 'a non-empty string', text);
  if (text.length > MAX_GLOB_LENGTH) throw overLimit('glob', MAX_GLOB_LENGTH, 'characters');

  try {
    const { source, negated } = translate(text);
    const tree = parseTree(source);
    const prefix = literalPrefix(tree);
    const matches = createMatcher(tree);
    const test = (key: string) => (key.startsWith(prefix) && matches(key)) !== negated;
    return { kind: 'glob', text, prefix: negated ? '' : prefix, test };
  } catch (cause) {
    if (cause instanceof RunCacheError) throw cause;
    const { code, message } = invalid('glob', 'well formed', text);
    throw new RunCacheError(code, `${message}. ${messageOf(cause)}`, { cause });
  }
}
