/** A value, or a promise of one. */
export type Awaitable<T> = T | Promise<T>;

/** Like `await`, but a ready value is not deferred: a call can take effect before it returns. */
export function andThen<T, R>(value: Awaitable<T>, next: (value: T) => Awaitable<R>): Awaitable<R> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** `Promise.resolve`, which the engine makes more cheaply this way if `value` is no promise. */
export async function resolved<T>(value: T): Promise<T> {
  return value;
}

export function ignore(): void {}

/** Whether any task answered `true`. A failure is raised only once every task has finished. */
export async function anyTrue(tasks: Awaitable<boolean>[]): Promise<boolean> {
  const pending = tasks.filter((task) => task instanceof Promise);
  await Promise.allSettled(pending);
  return (await Promise.all(pending)).includes(true) || tasks.includes(true);
}

/** Like `try … finally`, for a task that may or may not answer with a promise. */
export function lastly<T>(task: () => Awaitable<T>, cleanUp: () => void): Awaitable<T> {
  let result: Awaitable<T> | undefined;
  try {
    result = task();
    return result instanceof Promise ? result.finally(cleanUp) : result;
  } finally {
    if (!(result instanceof Promise)) cleanUp();
  }
}
