import { Resource, root } from './async-hooks';
import { ignore } from './awaitable';
import { IS_WORKERS } from './workers';

/** What every `AsyncLocalStorage` held during one call. A browser has no such thing. */
export interface AsyncContext {
  runInAsyncScope<R>(task: () => R): R;
}

export function captureContext(): AsyncContext | undefined {
  return Resource && new Resource('runcache');
}

/** On Workers, a context cannot be entered from another request than its own. */
export function ifWithinReach(context: AsyncContext | undefined): AsyncContext | undefined {
  try {
    if (IS_WORKERS) context?.runInAsyncScope(ignore);
    return context;
  } catch {
    return undefined;
  }
}

/** Runs a task in a context that was captured, or else in a copy of `root`, which it may change. */
export function runInContext<R>(task: () => R, context?: AsyncContext): R {
  context = ifWithinReach(context) ?? ifWithinReach(root)?.runInAsyncScope(captureContext);
  return context ? context.runInAsyncScope(task) : task();
}
