import { RunCacheError } from '../errors';
import { resolved } from '../util/promises';
import {
  AROUND_READ,
  type Middleware,
  type MiddlewareContext,
  type SourceAware,
} from './middleware';

/** One registration by `use`. A function registered twice has two links, removed separately. */
export interface Link {
  readonly middleware: SourceAware;
  readonly id?: string;
}

/** The state of one call as it passes through the middleware to the operation. */
interface Run {
  readonly context: MiddlewareContext;
  /** The operation. Without one, the value comes back as it is. */
  readonly end: ((value: unknown) => unknown) | undefined;
  /** The value passed to the innermost middleware reached so far. */
  value: unknown;
  /** How many middleware functions have called `next`. */
  passed: number;
}

interface Step {
  readonly middleware: Middleware;
  readonly index: number;
  readonly inner: Step | undefined;
}

/** Middleware, linked up once for all the calls that will pass through it. */
export class Chain {
  /** The `AROUND_READ` hook of the first middleware that has one. */
  readonly aroundRead: SourceAware[typeof AROUND_READ];
  readonly #first: Step | undefined;

  constructor(readonly links: readonly Link[]) {
    this.aroundRead = links.map(({ middleware }) => middleware[AROUND_READ]).find(Boolean);
    this.#first = links.reduceRight<Step | undefined>(
      (inner, { middleware }, index) => ({ middleware, index, inner }),
      undefined,
    );
  }

  reversed(): Chain {
    return new Chain([...this.links].reverse());
  }

  /** Runs the middleware around `end`. It never throws, only rejects. */
  run(value: unknown, context: MiddlewareContext, end?: Run['end']): Promise<unknown> {
    return enter(this.#first, { context, end, value, passed: 0 });
  }
}

function enter(step: Step | undefined, run: Run): Promise<unknown> {
  if (step === undefined) return finish(run);
  const { middleware } = step;
  try {
    const result = middleware(run.value, run.context, next.bind(run, step));
    // Skip the cost of `Promise.resolve` when it would return the same promise.
    return result?.constructor === Promise ? (result as Promise<unknown>) : Promise.resolve(result);
  } catch (error) {
    return Promise.reject(error);
  }
}

/** The `next` that a middleware gets. Binding it is cheaper than creating a closure. */
function next(this: Run, step: Step, value?: unknown): Promise<unknown> {
  if (this.passed > step.index) return Promise.reject(calledTwice(this.context));
  this.passed++;
  if (arguments.length > 1) this.value = value;
  return enter(step.inner, this);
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
