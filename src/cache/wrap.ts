import { parseFunction } from '../arguments';
import { keyOf } from '../encoding/key-of';
import { wrapped } from '../errors';
import { parseText } from '../patterns/selector';
import type { Core } from './core';
import { entryOptionsAnd, parseOptions, parseReadThrough, type EntryOptions } from './options';
import { readThrough, serveHit } from './read-through';

/** The options of `wrap`. */
export interface WrapOptions<A extends unknown[]> extends EntryOptions {
  /**
   * Makes the key from the arguments, or is the text to which `keyOf(arguments)` is added.
   * The default is random text, so give one to share results between processes or restarts.
   */
  key?: string | ((...args: A) => string);
}

export function wrap<A extends unknown[], R>(
  core: Core,
  fn: (...args: A) => R,
  options: WrapOptions<A> = {},
) {
  // A name alone would let two functions answer for each other.
  const name = parseFunction('fn', fn).name + Math.random().toString(36).slice(1);
  const { key = name } = parseOptions(core, options, entryOptionsAnd('key'));
  parseReadThrough(core, options, typeof key === 'function' ? 'wrap' : key, () => fn);

  const keyFor = (args: A) =>
    typeof key === 'function' ? parseText('key()', key(...args)) : keyOfCall(key, args);
  const load = (key: string, args: A) =>
    readThrough(
      core,
      parseReadThrough(core, options, key, () => fn(...args)),
    );
  const loadLater = (key: string, args: A) => core.whenReady(() => load(key, args));

  return ((...args: A) => {
    try {
      const key = keyFor(args);
      // Makes V8 join the key's parts now, which it does more slowly inside a `Map`.
      key.charCodeAt(0);
      return serveHit(core, key) ?? loadLater(key, args);
    } catch (error) {
      return Promise.reject(error);
    }
  }) as (...args: A) => Promise<Awaited<R>>;
}

/** The name, and `keyOf(args)`. */
function keyOfCall(name: string, args: unknown[]): string {
  let index = 0;
  try {
    for (; index < args.length; index++) name += (index ? ',' : ':[') + keyOf(args[index]);
  } catch (error) {
    const problem = `Give \`wrap\` a \`key\` function, since argument ${index + 1} cannot be part of a key`;
    throw wrapped('INVALID_ARGUMENT', problem, error);
  }
  return index ? `${name}]` : name;
}
