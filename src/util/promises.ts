import { invalid } from '../errors';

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

type Reject = (reason: unknown) => void;

/** Calls waiting on one signal share a listener, because Node warns of a leak past ten. */
const waiting = new WeakMap<AbortSignal, Set<Reject>>();

function onAbort(this: AbortSignal): void {
  for (const reject of waiting.get(this) ?? []) reject(this.reason);
}

export function checkSignal(signal: AbortSignal | undefined): void {
  if (signal !== undefined && !signal?.addEventListener)
    throw invalid('signal', 'an AbortSignal', signal);
}

export function checkNotAborted(signal: AbortSignal | undefined): void {
  checkSignal(signal);
  if (signal?.aborted) throw signal.reason;
}

/** Settles as `work` does, unless the signal aborts first. */
export function unlessAborted<T>(work: T, signal: AbortSignal | undefined) {
  if (!signal) return work;
  const rejects = waiting.get(signal) ?? new Set();
  let own: Reject;
  return new Promise<Awaited<T>>((resolve, reject) => {
    Promise.resolve(work).then(resolve, reject);
    waiting.set(signal, rejects.add((own = reject)));
    signal.addEventListener('abort', onAbort);
    checkNotAborted(signal);
  }).finally(() => {
    rejects.delete(own);
    if (rejects.size === 0) signal.removeEventListener('abort', onAbort);
  });
}
