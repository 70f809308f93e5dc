import { isObject, RunCacheError } from '../../errors';
import { registered } from '../../platform/host';
import { parseBoolean, parseMethods } from '../../util/arguments';
import { unlessAborted } from '../../util/promises';
import {
  AROUND_READ,
  AROUND_SOURCE,
  IS_STALE,
  type LinkContext,
  type Middleware,
  type SourceAware,
} from '../middleware';
import { outcomeOf } from './observe';
import { API } from './open-telemetry';
import { parseOptions } from './options';

/** The part of OpenTelemetry's `Span` that `tracing` uses. */
export interface TraceSpan {
  /** Sets an attribute on the span. */
  setAttribute(name: string, value: string): unknown;
  /** Sets the span's status. Used to mark it as failed. */
  setStatus(status: { code: number }): unknown;
  /** Ends the span. */
  end(): void;
}

/** The part of OpenTelemetry's `Tracer` that `tracing` uses. */
export interface Tracer {
  /** Runs a task in a new span, which becomes the parent of any spans that the task starts. */
  startActiveSpan(name: string, task: (span: TraceSpan) => Promise<unknown>): Promise<unknown>;
}

/** The options of {@link tracing}. */
export interface TracingOptions {
  /**
   * An OpenTelemetry tracer. Default: one from the global tracer provider, if that is registered.
   */
  tracer?: Tracer | undefined;
  /** Adds the cache key to each span. Default `false`, since keys may contain personal data. */
  includeKeys?: boolean | undefined;
}

interface Registered {
  trace?: { getTracer(name: string): Tracer };
  context?: { active(): { getValue(key: symbol): unknown } };
}

const ACTIVE_SPAN = /* @__PURE__ */ Symbol.for('OpenTelemetry Context Key SPAN');
const OUTCOME = 'runcache.outcome';
const STATUS_ERROR = 2;

/**
 * Middleware that creates an OpenTelemetry span for each call, with a child span for its source.
 */
export function tracing(options: TracingOptions = {}): Middleware {
  const { tracer, includeKeys = false } = parseOptions('tracing', options, [
    'tracer',
    'includeKeys',
  ]);
  if (tracer !== undefined) parseMethods<Tracer>('tracer', tracer, 'startActiveSpan');
  parseBoolean('includeKeys', includeKeys);
  /** Spans that cover a whole call, so that its pass through the chain gets no second span. */
  const calls = new WeakMap<object, { method: string; key: string }>();

  function inSpan(name: string, key: string, task: (span?: TraceSpan) => Promise<unknown>) {
    const traced = async (span: TraceSpan) => {
      if (includeKeys && key) span.setAttribute('runcache.key', key);
      try {
        return await task(span);
      } catch (error) {
        // Record only the error's type, since its message may quote a key or a value.
        span.setAttribute('error.type', typeOfError(error));
        span.setStatus({ code: STATUS_ERROR });
        throw error;
      } finally {
        span.end();
      }
    };
    const current = tracer ?? registered<Registered>(API)?.trace?.getTracer('runcache-ts');
    return current ? current.startActiveSpan(`runcache.${name}`, traced) : task();
  }

  const link: SourceAware = (_value, context: LinkContext, next) => {
    const { operation, key } = context;
    const active = registered<Registered>(API)?.context?.active().getValue(ACTIVE_SPAN) as object;
    const call = calls.get(active);
    if (call?.key === key && (operation === 'get' || operation === call.method)) return next();
    return inSpan(operation, key, async (span) => {
      const result: unknown = await next();
      const outcome = outcomeOf(context, result);
      const isStale = outcome === 'hit' && context[IS_STALE];
      if (outcome !== 'ok') span?.setAttribute(OUTCOME, isStale ? 'stale' : outcome);
      return result;
    });
  };
  link[AROUND_READ] = (task, method, key, call) =>
    inSpan(method, key, (span) => {
      if (span) calls.set(span, { method, key });
      return task().finally(() => {
        if (method.startsWith('get')) span?.setAttribute(OUTCOME, call?.outcome ?? 'miss');
      });
    });
  link[AROUND_SOURCE] = (source, key) => (context) => {
    let result: Promise<unknown>;
    const run = (span?: TraceSpan) => {
      result = (async (): Promise<unknown> => source(context))();
      return span ? untilAborted(result, context.signal, span) : result;
    };
    return inSpan('source', key, run).then(() => result);
  };
  return link;
}

/** A source that has timed out may never settle, and a span is exported only once it ends. */
async function untilAborted(result: Promise<unknown>, signal: AbortSignal, span: TraceSpan) {
  try {
    await unlessAborted(result, signal);
  } catch (error) {
    if (!signal.aborted) throw error;
    span.setAttribute(OUTCOME, 'aborted');
  }
}

/** Uses `name` only for real errors. On any other thrown value it may be user data. */
function typeOfError(error: unknown): string {
  if (error instanceof RunCacheError) return error.code;
  return isObject(error) && 'stack' in error ? (error as Error).name : '_OTHER';
}
