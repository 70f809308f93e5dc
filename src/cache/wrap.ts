import { keyOf } from '../encoding/key-of';
import { wrapped } from '../errors';
import { parseFunction, parseText } from '../util/arguments';
import type { Loose } from '../util/loose';
import type { ReadThroughCall } from './claim';
import { copyOptions } from './copies';
import {
  entryOptionsAnd,
  parseOptions,
  parseReadThrough,
  type EntryOptions,
  type WithValueOptions,
} from './options';
import { readThrough, serveHit } from './read-through';
import type { Scope } from './scope';
import { sourceOfCall } from './wrapped-call';

/** The options of `wrap`. */
export interface WrapOptions<A extends unknown[]> extends EntryOptions {
  /**
   * A function that builds the key from the arguments, or a prefix for `keyOf(arguments)`. Default:
   * a random prefix, so set this to share results between processes or restarts.
   */
  key?: string | ((...args: A) => string) | undefined;
}

/** What `wrap` returns. */
export interface Wrapped<A extends unknown[], T, This = unknown> {
  /** Resolves the cached result. On a miss, calls the function with the same `this`. */
  (this: This, ...args: A): Promise<T>;
  /** The key of the entry for these arguments. */
  key: (...args: A) => string;
  /** Removes the entry for these arguments. Resolves `true` if there was one. */
  delete: (...args: A) => Promise<boolean>;
  /** Calls the function even on a hit, and caches the result. Use `call` to pass a `this`. */
  refresh: (this: This, ...args: A) => Promise<T>;
}

export function wrap<A extends unknown[]>(
  scope: Scope,
  fn: (...args: A) => unknown,
  given: WithValueOptions<WrapOptions<A>> = {},
): Wrapped<A, Loose> {
  const { core } = scope;
  // Add a random suffix, or two functions with the same name would share results.
  const name = parseFunction('fn', fn).name + Math.random().toString(36).slice(1);
  const options = copyOptions(parseOptions(core, given, entryOptionsAnd('key')));
  const { key = name } = options;
  parseReadThrough(scope, options, typeof key === 'function' ? 'wrap' : key, () => fn);

  const keyFor = (args: A) =>
    typeof key === 'function' ? parseText('key()', key(...args)) : keyOfCall(key, args);
  const keying = { keyFor, isByContents: typeof key !== 'function' };
  const load = (key: string, self: unknown, args: A, call: ReadThroughCall = {}) => {
    const source = sourceOfCall(key, args, keying, (args) => fn.apply(self, args));
    return core.whenReady(() =>
      readThrough(core, parseReadThrough(scope, options, key, source), call),
    );
  };

  function cached(this: unknown, ...args: A) {
    try {
      const key = keyFor(args);
      // Makes V8 flatten the concatenated string now, which is slower inside a `Map` lookup.
      key.charCodeAt(0);
      return serveHit(scope, key) ?? load(key, this, args);
    } catch (error) {
      return Promise.reject(error);
    }
  }
  return Object.assign(cached, {
    key: (...args: A) => keyFor(args),
    async delete(...args: A) {
      const key = keyFor(args);
      return core.whenReady(() => core.pipeline.delete(scope.qualify(key)));
    },
    async refresh(this: unknown, ...args: A) {
      return load(keyFor(args), this === cached ? undefined : this, args, { force: true });
    },
  });
}

/** Builds `name:keyOf(args)`, one argument at a time so that an error can say which failed. */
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
