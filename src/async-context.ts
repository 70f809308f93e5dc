import type * as hooks from 'node:async_hooks';
import { andThen, ignore } from './awaitable';
import { builtInModule } from './built-in-module';
import { IS_WORKERS } from './workers';

/** What every `AsyncLocalStorage` held during one call. A browser has no such thing. */
export interface AsyncContext {
  runInAsyncScope<R>(task: () => R): R;
}

let Resource: typeof hooks.AsyncResource | undefined;
/** A context that holds nothing. */
let root: AsyncContext | undefined;

void Promise.resolve(
  andThen(builtInModule<typeof hooks>('node:async_hooks'), (module) => {
    Resource = module?.AsyncResource;
    root = captureContext();
    // Node has no way to leave every context, and the package may be imported during a request.
    for (const symbol of Object.getOwnPropertySymbols(root ?? {}))
      if (/Store|frame/.test(symbol.description!)) Reflect.deleteProperty(root!, symbol);
  }),
).catch(ignore);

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
export function runInContext<R>(task: () => R, context = root?.runInAsyncScope(captureContext)): R {
  if (IS_WORKERS && !isWithinReach(context)) return runInContext(task);
  return context ? context.runInAsyncScope(task) : task();
}
