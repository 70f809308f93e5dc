import { parseArray } from '../arguments';
import { invalid, overLimit, RunCacheError } from '../errors';
import { parseKey, parseText } from '../patterns/selector';

export const MAX_LIST_LENGTH = 10_000;

export function parseTag(name: string, input: unknown): string {
  return parseText(name, input).trim().toLowerCase();
}

export function parseTags(tags: unknown, prefix = ''): readonly string[] | undefined {
  return parseList('tags', tags, parseTag, prefix);
}

export function parseDependencies(
  key: string,
  keys: unknown,
  prefix = '',
): readonly string[] | undefined {
  const inputs = parseList('dependencies', keys, parseKey, prefix);
  if (inputs?.includes(key)) throw dependsOnItself(key);
  return inputs;
}

export function dependsOnItself(key: string): RunCacheError {
  return new RunCacheError('DEPENDENCY_CYCLE', `Key '${key}' cannot depend on itself`, { key });
}

function parseList(name: string, list: unknown, parseItem: typeof parseTag, prefix: string) {
  if (list === undefined) return undefined;
  const inputs = parseArray(name, list as unknown[]);
  if (inputs.length > MAX_LIST_LENGTH) throw overLimit(name, MAX_LIST_LENGTH, 'items');
  const items = new Set<string>();
  for (const input of inputs) {
    const item = parseItem(`${name}[]`, input);
    if (!item) throw invalid(`${name}[]`, 'a non-empty string', input);
    items.add(prefix + item);
  }
  // Middleware sees this array, and a change to it would corrupt the indexes.
  return Object.freeze([...items]);
}
