/** A value, or a promise of one. */
export type Awaitable<T> = T | Promise<T>;

/** Like `await`, but a ready value is not deferred: a call can take effect before it returns. */
export function andThen<T, R>(value: Awaitable<T>, next: (value: T) => Awaitable<R>): Awaitable<R> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** Like `Promise.resolve`, but cheaper when `value` is not a promise. */
export async function resolved<T>(value: T): Promise<T> {
  return value;
}

export function ignore(): void {}

/** Whether any task returned `true`. A failure is thrown only after every task has finished. */
export async function anyTrue(tasks: Awaitable<boolean>[]): Promise<boolean> {
  const pending = tasks.filter((task) => task instanceof Promise);
  await Promise.allSettled(pending);
  return (await Promise.all(pending)).includes(true) || tasks.includes(true);
}

/** Like `try … finally`, for a task that may be synchronous or asynchronous. */
export function lastly<T>(task: () => Awaitable<T>, cleanUp: () => void): Awaitable<T> {
  let result: Awaitable<T> | undefined;
  try {
    result = task();
    return result instanceof Promise ? result.finally(cleanUp) : result;
  } finally {
    if (!(result instanceof Promise)) cleanUp();
  }
}
