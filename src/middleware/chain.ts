import { RunCacheError } from '../errors';
import type { Middleware, MiddlewareContext, Next } from './middleware';

/** Runs middleware around `end`, each inside the one before. It never throws, only rejects. */
export function runChain(
  chain: readonly Middleware[],
  initial: unknown,
  context: MiddlewareContext,
  end: (value: unknown) => unknown,
): Promise<unknown> {
  let reached = -1;

  function step(index: number, value: unknown): Promise<unknown> {
    try {
      if (index <= reached) {
        const message = `A middleware called \`next\` twice in one '${context.operation}'`;
        throw new RunCacheError('MIDDLEWARE_MISUSE', message, { key: context.key });
      }
      reached = index;
      if (index === chain.length) return Promise.resolve(end(value));
      const next: Next = (...given) => step(index + 1, given.length > 0 ? given[0] : value);
      return Promise.resolve(chain[index]!(value, context, next));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  return step(0, initial);
}
