import { parseFunction } from '../arguments';
import { keyOf } from '../encoding/key-of';
import { wrapped } from '../errors';
import type { Loose } from '../loose';
import { parseText } from '../patterns/selector';
import type { Core } from './core';
import {
  entryOptionsAnd,
  parseOptions,
  parseReadThrough,
  type EntryOptions,
  type WithValueOptions,
} from './options';
import { readThrough, serveHit } from './read-through';
import { qualify } from './scope';

/** The options of `wrap`. */
export interface WrapOptions<A extends unknown[]> extends EntryOptions {
  /**
   * Makes the key from the arguments, or is the text to which `keyOf(arguments)` is added.
   * The default is random text, so give one to share results between processes or restarts.
   */
  key?: string | ((...args: A) => string);
}

/** What `wrap` returns. */
export interface Wrapped<A extends unknown[], T, This = unknown> {
  /** Resolves the cached result, or else that of the function, which gets the same `this`. */
  (this: This, ...args: A): Promise<T>;
  /** The key of the entry for these arguments. */
  key: (...args: A) => string;
  /** Removes the entry for these arguments. Resolves whether there was one. */
  delete: (...args: A) => Promise<boolean>;
  /** Calls the function whatever is cached, as `force` does. Use `call` to give it a `this`. */
  refresh: (this: This, ...args: A) => Promise<T>;
}

export function wrap<A extends unknown[]>(
  core: Core,
  fn: (...args: A) => unknown,
  options: WithValueOptions<WrapOptions<A>> = {},
): Wrapped<A, Loose> {
  // A name alone would let two functions answer for each other.
  const name = parseFunction('fn', fn).name + Math.random().toString(36).slice(1);
  const { key = name } = parseOptions(core, options, entryOptionsAnd('key'));
  parseReadThrough(core, options, typeof key === 'function' ? 'wrap' : key, () => fn);

  const keyFor = (args: A) =>
    typeof key === 'function' ? parseText('key()', key(...args)) : keyOfCall(key, args);
  const load = (key: string, self: unknown, args: A, force?: boolean) =>
    core.whenReady(() => {
      const spec = parseReadThrough(core, options, key, () => fn.apply(self, args));
      return readThrough(core, spec, { force });
    });

  function cached(this: unknown, ...args: A) {
    try {
      const key = keyFor(args);
      // Makes V8 join the key's parts now, which it does more slowly inside a `Map`.
      key.charCodeAt(0);
      return serveHit(core, key) ?? load(key, this, args);
    } catch (error) {
      return Promise.reject(error);
    }
  }
  return Object.assign(cached, {
    key: (...args: A) => keyFor(args),
    delete: (...args: A) => core.whenReady(() => core.pipeline.delete(qualify(core, keyFor(args)))),
    async refresh(this: unknown, ...args: A) {
      return load(keyFor(args), this === cached ? undefined : this, args, true);
    },
  });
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
