import type * as hooks from 'node:async_hooks';
import { andThen, ignore } from './awaitable';
import { builtInModule } from './built-in-module';

/** What every `AsyncLocalStorage` held during one call. A browser has no such thing. */
export interface AsyncContext {
  runInAsyncScope<R>(task: () => R): R;
}

let Resource: typeof hooks.AsyncResource | undefined;
/** That of the package's import, which stands for none: Node has no way to leave them all. */
let root: AsyncContext | undefined;

void Promise.resolve(
  andThen(builtInModule<typeof hooks>('node:async_hooks'), (module) => {
    Resource = module?.AsyncResource;
    root = captureContext();
  }),
).catch(ignore);

export function captureContext(): AsyncContext | undefined {
  return Resource && new Resource('runcache');
}

/** Runs a task in a context that was captured, or else in none. */
export function runInContext<R>(task: () => R, context = root): R {
  return context ? context.runInAsyncScope(task) : task();
}
