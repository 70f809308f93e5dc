import { KEYS, PATTERNS, TAGS } from './harness';
import { normalizeTag } from './reference-entries';

export const NAMESPACE = 'n';
const PREFIX = `\x1f${NAMESPACE}\x1f`;
const NAMES = [...KEYS, ...PATTERNS, ...TAGS];

/** Puts every key, pattern and tag in an argument into the namespace. No value looks like one. */
export function qualify(argument) {
  if (typeof argument === 'string') {
    const name = normalizeTag(argument);
    return NAMES.includes(name) ? PREFIX + name : argument;
  }
  if (Array.isArray(argument)) return argument.map(qualify);
  if (typeof argument !== 'object' || argument === null) return argument;
  return Object.fromEntries(Object.entries(argument).map(([name, part]) => [name, qualify(part)]));
}

export const local = (key: string) => key.replace(PREFIX, '');

/** A namespace is the same cache under other names. */
export function callWithin(model, method: string, args) {
  const result = model[method](...qualify(args.length > 0 ? args : ['*']));
  return method === 'keys' ? result.map(local) : result;
}
