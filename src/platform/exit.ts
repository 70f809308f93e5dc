import { onHide } from './page';
import { watchProcess, type Saver } from './process-exit';

/** Saves when the page or process may be about to end. Returns a function that stops watching. */
export function watchExit(saver: Saver): () => void {
  const stopWatchingProcess = watchProcess(saver);
  const stopWatchingPage = onHide(() => saver.save());
  return () => {
    stopWatchingProcess?.();
    stopWatchingPage();
  };
}
