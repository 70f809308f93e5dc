import { invalid, overLimit, RunCacheError } from '../errors';
import { parseKey } from '../patterns/pattern';
import { EMPTY } from '../structures/multi-map';
import { parseArray, parseText } from '../util/arguments';

export const MAX_LIST_LENGTH = 10_000;

export function parseTag(name: string, input: unknown): string {
  return parseText(name, input).trim().toLowerCase();
}

export function parseTags(tags: unknown): readonly string[] | undefined {
  checkTags(tags);
  return toTags(tags as string[] | undefined);
}

export function parseDependencies(key: string, keys: unknown): readonly string[] | undefined {
  checkDependencies(key, keys);
  return toDependencies(keys as string[] | undefined);
}

// Validation is separate from building the lists, so that a hit allocates none.

export function checkTags(tags: unknown): void {
  for (const tag of parseList('tags', tags))
    if (!parseText('tags[]', tag).trim()) throw invalid('tags[]', 'a non-empty string', tag);
}

export function checkDependencies(key: string, keys: unknown, prefix = ''): void {
  for (const given of parseList('dependencies', keys)) {
    const input = parseKey('dependencies[]', given);
    if (!input) throw invalid('dependencies[]', 'a non-empty string', given);
    if (input === key) throw dependsOnItself(prefix + key);
  }
}

export function toTags(tags: readonly string[] | undefined, prefix = '') {
  return tags && toList(tags, parseTag, prefix);
}

export function toDependencies(keys: readonly string[] | undefined, prefix = '') {
  return keys && toList(keys, parseKey, prefix);
}

export function dependsOnItself(key: string): RunCacheError {
  return new RunCacheError('DEPENDENCY_CYCLE', `Key '${key}' cannot depend on itself`, { key });
}

function parseList(name: string, list: unknown): readonly unknown[] {
  const items = list === undefined ? EMPTY : parseArray(name, list as unknown[]);
  if (items.length > MAX_LIST_LENGTH) throw overLimit(name, MAX_LIST_LENGTH, 'items');
  return items;
}

function toList(items: readonly string[], parseItem: typeof parseTag, prefix: string) {
  // Frozen, because middleware sees this array and mutating it would corrupt the indexes.
  return Object.freeze([...new Set(items.map((item) => prefix + parseItem('', item)))]);
}
