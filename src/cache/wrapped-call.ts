// A wrapped function may run long after its call, in a refresh or once a store has answered. Its
// caller may have changed the arguments by then, as a pager does that reuses its query object.
import type { SourceFn } from '../entries/entry';
import { isObject, RunCacheError } from '../errors';
import { copyOf, isReference } from './deep-copy';
import { LoadContext } from './reads';

/** How a wrapped function's arguments give its key. */
export interface Keying<A> {
  readonly keyFor: (args: A) => string;
  /** The key is made of all their contents, so a copy is as good as the arguments themselves. */
  readonly isByContents: boolean;
}

/**
 * The source for one call of a wrapped function. It passes the caller's own arguments for as long
 * as they give the key, and otherwise a copy of what they were at the call.
 */
export function sourceOfCall<A extends unknown[]>(
  key: string,
  args: A,
  { keyFor, isByContents }: Keying<A>,
  call: (args: A) => unknown,
): SourceFn {
  if (!args.some(isReference)) return () => call(args);
  const original = copyOf(args);
  const keyOrNone = (args: A) => {
    try {
      return keyFor(args);
    } catch {
      return undefined;
    }
  };
  const isOriginalUsable = () => original.isComplete || keyOrNone(original.args) === key;
  // A new copy each time, since the function may change it.
  const callWithOriginal = () => call(copyOf(original.args).args);

  // A key function may read a clock, so a new key alone does not prove a change.
  const isUnchanged = (before: string | undefined) => {
    const now = keyOrNone(args);
    return now === before || (original.isComplete && now === keyOrNone(original.args));
  };

  return async (context) => {
    // Nobody may be waiting for a refresh, so the arguments could change and change back unseen.
    const isRefresh = context.staleValue !== undefined;
    if (isRefresh && isByContents && original.isComplete) return callWithOriginal();
    if (!isUnchanged(key)) {
      if (isOriginalUsable()) return callWithOriginal();
      const message = `The arguments for '${key}' have changed since the call, so they cannot load it`;
      throw new RunCacheError('INVALID_ARGUMENT', message, { key });
    }
    const result = call(args);
    if (!isObject(result) || !('then' in result)) return result;
    // Any change so far was the function's own. A later one may have reached it while it waited.
    const keyAtReturn = keyOrNone(args);
    const value: unknown = await result;
    if (isUnchanged(keyAtReturn)) return value;
    if (isOriginalUsable()) return callWithOriginal();
    LoadContext.discardValue(context);
    return value;
  };
}
