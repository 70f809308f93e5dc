import { parseFunction, parseObject } from '../arguments';
import { keyOf } from '../encoding/key-of';
import { parseText } from '../patterns/selector';
import type { Core } from './core';
import { parseSpec, type EntryOptions } from './options';
import { getOrSet } from './read-through';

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
  const { key = parseFunction('fn', fn).name + Math.random() } = parseObject('options', options);
  parseFunction('fn', fn);
  parseSpec(
    core,
    { ...options, key: typeof key === 'function' ? 'wrap' : key, sourceFn: () => fn },
    true,
  );
  const keyFor = (args: A) =>
    typeof key === 'function'
      ? parseText('key()', key(...args))
      : args.length > 0
        ? `${key}:${keyOf(args)}`
        : key;
  return (...args: A) =>
    core.whenReady(() =>
      getOrSet(core, { ...options, key: keyFor(args), sourceFn: () => fn(...args) }),
    ) as Promise<Awaited<R>>;
}
