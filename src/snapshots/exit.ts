import { watchProcess, type Saver } from './process-exit';

/** Saves when the page or process may be about to end. Returns a function that stops watching. */
export function watchExit(saver: Saver): () => void {
  const { document } = globalThis as Partial<typeof globalThis>;
  const onPageHide = () => void saver.save();
  const onVisibilityChange = () => document!.hidden && onPageHide();
  const listen = (method: 'addEventListener' | 'removeEventListener') => {
    document?.[method]('visibilitychange', onVisibilityChange);
    document?.defaultView?.[method]('pagehide', onPageHide);
  };
  const stopWatchingProcess = watchProcess(saver);
  listen('addEventListener');
  return () => {
    stopWatchingProcess?.();
    listen('removeEventListener');
  };
}
