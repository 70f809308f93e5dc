import { resolved } from '../awaitable';
import { RunCacheError } from '../errors';
import type { Middleware, MiddlewareContext, SourceAware } from './middleware';

/** One `use` of a middleware. A function that is used twice is removed one link at a time. */
export interface Link {
  readonly middleware: SourceAware;
}

/** One call's way through the middleware, each inside the one before, to the operation itself. */
interface Run {
  readonly context: MiddlewareContext;
  /** The operation. Without one, the value comes back as it is. */
  readonly end: ((value: unknown) => unknown) | undefined;
  /** What the last middleware to be reached was given. */
  value: unknown;
  /** How many have called `next`. */
  passed: number;
}

interface Step {
  readonly middleware: Middleware;
  /** Takes its run as `this`: to bind it is cheaper than a closure for each call. */
  readonly next: (this: Run, ...given: unknown[]) => Promise<unknown>;
}

/** Middleware, linked up once for all the calls that will pass through it. */
export class Chain {
  readonly #first: Step | undefined;

  constructor(readonly links: readonly Link[]) {
    this.#first = links.reduceRight<Step | undefined>(
      (inner, { middleware }, index) => ({ middleware, next: createNext(index, inner) }),
      undefined,
    );
  }

  reversed(): Chain {
    return new Chain([...this.links].reverse());
  }

  /** Runs the middleware around `end`. It never throws, only rejects. */
  run(value: unknown, context: MiddlewareContext, end?: Run['end']): Promise<unknown> {
    const run = { context, end, value, passed: 0 };
    return this.#first ? enter(this.#first, run) : finish(run);
  }
}

function createNext(index: number, inner: Step | undefined): Step['next'] {
  return function (...given) {
    if (this.passed > index) return Promise.reject(calledTwice(this.context));
    this.passed++;
    if (given.length > 0) this.value = given[0];
    return inner ? enter(inner, this) : finish(this);
  };
}

function enter({ middleware, next }: Step, run: Run): Promise<unknown> {
  try {
    const result = middleware(run.value, run.context, next.bind(run));
    // What `Promise.resolve` would find, without the call.
    return result?.constructor === Promise ? (result as Promise<unknown>) : Promise.resolve(result);
  } catch (error) {
    return Promise.reject(error);
  }
}

function finish({ end, value }: Run): Promise<unknown> {
  try {
    return end ? Promise.resolve(end(value)) : resolved(value);
  } catch (error) {
    return Promise.reject(error);
  }
}

function calledTwice({ operation, key }: MiddlewareContext): RunCacheError {
  const message = `A middleware called \`next\` twice in one '${operation}'`;
  return new RunCacheError('MIDDLEWARE_MISUSE', message, { key });
}
