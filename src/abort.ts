import { invalid } from './errors';

type Reject = (reason: unknown) => void;

/** Those who wait on a signal share one listener, since Node warns of a leak at the eleventh. */
const waiting = new WeakMap<AbortSignal, Set<Reject>>();

function onAbort(this: AbortSignal): void {
  for (const reject of waiting.get(this)!) reject(this.reason);
}

export function checkSignal(signal: AbortSignal | undefined): void {
  if (signal !== undefined && !signal?.addEventListener)
    throw invalid('signal', 'an AbortSignal', signal);
}

/** Settles as `work` does, unless the signal aborts first. */
export function unlessAborted<T>(work: T, signal: AbortSignal | undefined) {
  if (!signal) return work;
  return new Promise<Awaited<T>>((resolve, reject) => {
    const rejects = waiting.get(signal) ?? new Set();
    waiting.set(signal, rejects.add(reject));
    signal.addEventListener('abort', onAbort);
    void Promise.resolve(work)
      .finally(() => {
        rejects.delete(reject);
        if (rejects.size === 0) signal.removeEventListener('abort', onAbort);
      })
      .then(resolve, reject);
    if (signal.aborted) reject(signal.reason);
  });
}
