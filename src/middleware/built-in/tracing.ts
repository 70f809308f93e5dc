import { unlessAborted } from '../../abort';
import { parseBoolean, parseMethods } from '../../arguments';
import { isObject, RunCacheError } from '../../errors';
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

/** The part of OpenTelemetry's `Span` that is used here. */
export interface TraceSpan {
  /** Adds a label. */
  setAttribute(name: string, value: string): unknown;
  /** Marks it as failed. */
  setStatus(status: { code: number }): unknown;
  /** Ends it now. */
  end(): void;
}

/** The part of OpenTelemetry's `Tracer` that is used here. */
export interface Tracer {
  /** Runs a task in a new span, which is the parent of those that the task starts. */
  startActiveSpan(name: string, task: (span: TraceSpan) => Promise<unknown>): Promise<unknown>;
}

/** The options of {@link tracing}. */
export interface TracingOptions {
  /** An OpenTelemetry tracer. The default comes from the global provider, while there is one. */
  tracer?: Tracer;
  /** Puts each key in its span. Default: `false`, since keys may name people. */
  includeKeys?: boolean;
}

interface Registered {
  trace?: { getTracer(name: string): Tracer };
  context?: { active(): { getValue(key: symbol): unknown } };
}

const ACTIVE_SPAN = /* @__PURE__ */ Symbol.for('OpenTelemetry Context Key SPAN');
const OUTCOME = 'runcache.outcome';
const STATUS_ERROR = 2;

const registered = () => (globalThis as { [API]?: Registered })[API];

/** Makes an OpenTelemetry span of each call, with the run of a source as its child. */
export function tracing(options: TracingOptions = {}): Middleware {
  const { tracer, includeKeys = false } = parseOptions('tracing', options, [
    'tracer',
    'includeKeys',
  ]);
  if (tracer !== undefined) parseMethods<Tracer>('tracer', tracer, 'startActiveSpan');
  parseBoolean('includeKeys', includeKeys);
  /** The span of each whole call, whose own way through the chain needs no second one. */
  const calls = new WeakMap<object, { method: string; key: string }>();

  function inSpan(name: string, key: string, task: (span?: TraceSpan) => Promise<unknown>) {
    const traced = async (span: TraceSpan) => {
      if (includeKeys && key) span.setAttribute('runcache.key', key);
      try {
        return await task(span);
      } catch (error) {
        // A message may quote a key or a value.
        span.setAttribute('error.type', typeOfError(error));
        span.setStatus({ code: STATUS_ERROR });
        throw error;
      } finally {
        span.end();
      }
    };
    const current = tracer ?? registered()?.trace?.getTracer('runcache-ts');
    return current ? current.startActiveSpan(`runcache.${name}`, traced) : task();
  }

  const link: SourceAware = (_value, context: LinkContext, next) => {
    const { operation, key } = context;
    const active = registered()?.context?.active().getValue(ACTIVE_SPAN) as object;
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

/** Only an error's `name` is that of a type. Anything else that is thrown may be data. */
function typeOfError(error: unknown): string {
  if (error instanceof RunCacheError) return error.code;
  return isObject(error) && 'stack' in error ? (error as Error).name : '_OTHER';
}
