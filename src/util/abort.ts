import { invalid } from '../errors';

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
