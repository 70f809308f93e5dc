import type { SourceFn } from '../../entries/entry';
import {
  AROUND_SOURCE,
  WAS_LOADED,
  type LinkContext,
  type Middleware,
  type Operation,
  type SourceAware,
} from '../middleware';

export type Observed = Operation | 'source';
export type Outcome = 'hit' | 'miss' | 'ok' | 'error' | 'aborted';

/** Called once when an operation ends. It must not throw. */
export type Observer = (
  operation: Observed,
  outcome: Outcome,
  milliseconds: number,
  key: string,
) => void;

/** A middleware that times every operation and source call, without changing them. */
export function observe(observer: Observer): Middleware {
  const link: SourceAware = (_value, context, next) => {
    const { operation, key } = context;
    const started = performance.now();
    return next().then(
      (result: unknown) => {
        observer(operation, outcomeOf(context, result), performance.now() - started, key);
        return result;
      },
      (error: unknown) => {
        observer(operation, 'error', performance.now() - started, key);
        throw error;
      },
    );
  };
  link[AROUND_SOURCE] = (source, key) => timed(source, key, observer);
  return link;
}

export function outcomeOf(context: LinkContext, result: unknown): Outcome {
  if (context.operation === 'has') return result ? 'hit' : 'miss';
  if (context.operation !== 'get') return 'ok';
  return result === undefined || context[WAS_LOADED] ? 'miss' : 'hit';
}

function timed(source: SourceFn, key: string, observer: Observer): SourceFn {
  return async (context) => {
    const started = performance.now();
    let hasEnded = false;
    const end = (outcome: Outcome) => {
      if (!hasEnded) observer('source', outcome, performance.now() - started, key);
      hasEnded = true;
    };
    // A source that has timed out may never settle.
    context.signal.addEventListener('abort', () => end('aborted'));
    try {
      const value: unknown = await source(context);
      end('ok');
      return value;
    } catch (error) {
      end('error');
      throw error;
    }
  };
}
