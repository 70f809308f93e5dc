import { invalid, isObject, refusal } from '../../errors';
import { parseSelector, type KeySelector } from '../../patterns/pattern';

const NAMESPACE_SEPARATOR = '\x1f';

/** Rejects unknown options, since a typo might leave data unprotected. Errors never show values. */
export function parseOptions<T>(owner: string, options: T, known: (keyof T & string)[]): T {
  if (!isObject(options) || Array.isArray(options) || ArrayBuffer.isView(options))
    throw refusal(`The options of \`${owner}\` must be an object`);
  const unknown = Object.keys(options).find((name) => !(known as string[]).includes(name));
  if (unknown === undefined) return options;
  throw refusal(`\`${owner}\` has no option \`${unknown}\`: choose from ${known.join(', ')}`);
}

export function parseBytes(name: string, input: number): number {
  if (Number.isSafeInteger(input) && input >= 0) return input;
  throw invalid(name, 'a whole number of bytes', input);
}

/** Turns the `keys` option into a predicate on stored keys, which ignores their namespaces. */
export function parseKeys(keys: KeySelector | undefined): (key: string) => boolean {
  if (keys === undefined) return () => true;
  if (keys === '' || Array.isArray(keys)) throw invalid('keys', 'a key or a pattern', keys);
  const selector = parseSelector(keys, true);
  return typeof selector === 'string'
    ? (key) => withoutNamespaces(key) === selector
    : (key) => selector.test(withoutNamespaces(key));
}

function withoutNamespaces(key: string): string {
  let start = 0;
  while (key[start] === NAMESPACE_SEPARATOR) {
    const end = key.indexOf(NAMESPACE_SEPARATOR, start + 1);
    if (end < 0) break;
    start = end + 1;
  }
  return key.slice(start);
}
