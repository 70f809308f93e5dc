import { ignore } from '../util/promises';
import { Resource, root } from './async-hooks';
import { IS_WORKERS } from './workers';

/** The state of every `AsyncLocalStorage`, captured during a call. Browsers have none. */
export interface AsyncContext {
  runInAsyncScope<R>(task: () => R): R;
}

export function captureContext(): AsyncContext | undefined {
  return Resource && new Resource('runcache');
}

/** Returns the context if it can be entered. On Workers, only its own request can enter it. */
export function ifWithinReach(context: AsyncContext | undefined): AsyncContext | undefined {
  try {
    if (IS_WORKERS) context?.runInAsyncScope(ignore);
    return context;
  } catch {
    return undefined;
  }
}

/**
 * Runs a task in a captured context, or else in an empty one. That is a copy of `root`, because the
 * task may modify it.
 */
export function runInContext<R>(task: () => R, context?: AsyncContext): R {
  context = ifWithinReach(context) ?? ifWithinReach(root)?.runInAsyncScope(captureContext);
  return context ? context.runInAsyncScope(task) : task();
}
