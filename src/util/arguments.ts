import { invalid, invalidData, isObject, overLimit } from '../errors';

export const MAX_KEY_LENGTH = 100_000;

/** Checks text that names something: a key, a pattern or a tag. */
export function parseText(name: string, input: unknown): string {
  if (typeof input !== 'string') throw invalid(name, 'a string', input);
  if (input.length > MAX_KEY_LENGTH) throw overLimit(name, MAX_KEY_LENGTH, 'characters');
  return input;
}

export function parseBoolean(name: string, input: unknown): boolean {
  if (typeof input !== 'boolean') throw invalid(name, 'true or false', input);
  return input;
}

export function parseObject<T>(name: string, input: T): T & object {
  if (!isObject(input) || Array.isArray(input)) throw invalidData(name, 'an object', input);
  return input;
}

export function parseFunction<T>(name: string, input: T): T {
  if (typeof input !== 'function') throw invalid(name, 'a function', input);
  return input;
}

export function parseArray<T>(name: string, input: readonly T[]): readonly T[] {
  if (!Array.isArray(input)) throw invalidData(name, 'an array', input);
  return input as readonly T[];
}

/** Any iterable except a string, which would be split into its characters. */
export type Items<T> = Iterable<T> & object;

export function parseItems<T>(name: string, input: Items<T>): T[] {
  if (!isObject(input) || !input[Symbol.iterator])
    throw invalidData(name, 'an array or other iterable', input);
  return [...input];
}

/** Rejects unknown option names, so that a misspelt one does not silently do nothing. */
export function refuseUnknown(name: string, input: object, known: readonly string[]): void {
  for (const given of Object.keys(input))
    if (!known.includes(given)) throw invalid(name, `made of ${known.join(', ')}`, given);
}

/** Checks that the input has the given methods. They may be a class's static ones, as superjson's. */
export function parseMethods<T>(name: string, input: unknown, ...methods: (keyof T & string)[]): T {
  const object = (typeof input === 'function' ? input : parseObject(name, input)) as T;
  for (const method of methods) parseFunction(`${name}.${method}`, object[method]);
  return object;
}
