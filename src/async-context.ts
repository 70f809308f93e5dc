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
export function isWithinReach(context: AsyncContext | undefined): boolean {
  try {
    context?.runInAsyncScope(ignore);
    return true;
  } catch {
    return false;
  }
}

/** Runs a task in a context that was captured, or else in a copy of `root`, which it may change. */
export function runInContext<R>(
  task: () => R,
  context: AsyncContext | undefined = root?.runInAsyncScope(captureContext),
): R {
  if (IS_WORKERS && !isWithinReach(context)) return runInContext(task);
  return context ? context.runInAsyncScope(task) : task();
}
