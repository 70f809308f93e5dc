import { RunCacheError } from '../errors';
import type { Middleware, MiddlewareContext, Next } from './middleware';

/** One call's way through the middleware, each inside the one before, to the operation itself. */
class Run {
  reached = -1;

  constructor(
    readonly chain: readonly Middleware[],
    readonly context: MiddlewareContext,
    readonly end: (value: unknown) => unknown,
  ) {}
}

function step(run: Run, index: number, value: unknown): Promise<unknown> {
  const { chain, context } = run;
  try {
    if (index <= run.reached) throw calledTwice(context);
    run.reached = index;
    if (index === chain.length) return Promise.resolve(run.end(value));
    const next: Next = (...given) => step(run, index + 1, given.length > 0 ? given[0] : value);
    const result = chain[index]!(value, context, next);
    return result instanceof Promise ? result : Promise.resolve(result);
  } catch (error) {
    return Promise.reject(error);
  }
}

/** Runs middleware around `end`. It never throws, only rejects. */
export function runChain(
  chain: readonly Middleware[],
  value: unknown,
  context: MiddlewareContext,
  end: (value: unknown) => unknown,
): Promise<unknown> {
  return step(new Run(chain, context, end), 0, value);
}

function calledTwice({ operation, key }: MiddlewareContext): RunCacheError {
  const message = `A middleware called \`next\` twice in one '${operation}'`;
  return new RunCacheError('MIDDLEWARE_MISUSE', message, { key });
}
