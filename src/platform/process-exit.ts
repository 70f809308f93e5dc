/** A cache to save when the process or page ends. Neither method may reject. */
export interface Saver {
  save(): Promise<unknown>;
  shutdown(): Promise<unknown>;
}

const SIGNALS = ['SIGTERM', 'SIGINT'] as const;

/** Shared by all copies of the package, or each would take the others' handlers for the app's. */
const REGISTRY = /* @__PURE__ */ Symbol.for('runcache-ts@1/exit');
const registry = globalThis as { [REGISTRY]?: { savers: Set<Saver>; stop: () => void } };

/** Returns a function that stops watching. Handlers are installed only while there is a saver. */
export function watchProcess(saver: Saver): (() => void) | undefined {
  const watch = (registry[REGISTRY] ??= addHandlers(new Set()));
  watch.savers.add(saver);
  return () => {
    if (watch.savers.delete(saver) && watch.savers.size === 0) watch.stop();
  };
}

function addHandlers(savers: Set<Saver>) {
  const { process } = globalThis;
  // Some hosts have no `process`, or one without events.
  const events = process as Partial<NodeJS.Process> | undefined;
  const saveAll = () => savers.forEach((saver) => void saver.save());

  function onSignal(signal: NodeJS.Signals) {
    if (process.listenerCount(signal) - signalExitListeners() > 1) return saveAll();
    // Defer: signal-exit's listener runs next, and kills the process if ours is already removed.
    queueMicrotask(() => {
      // Remove our handlers, so that a second signal can end a save that hangs.
      stop();
      const saves = [...savers].map((saver) => saver.shutdown());
      void Promise.all(saves).then(() =>
        // PID 1, as in a container, is not killed by an unhandled signal, so exit explicitly.
        process.pid === 1
          ? process.exit(signal === 'SIGINT' ? 130 : 143)
          : process.kill(process.pid, signal),
      );
    });
  }

  function stop() {
    if (registry[REGISTRY]?.savers === savers) delete registry[REGISTRY];
    for (const signal of SIGNALS) events?.off?.(signal, onSignal);
    events?.off?.('beforeExit', saveAll);
  }

  // Prepend, so that the app's `once` handlers are still registered when we count listeners.
  for (const signal of SIGNALS) events?.prependListener?.(signal, onSignal);
  events?.on?.('beforeExit', saveAll);
  return { savers, stop };
}

/**
 * Counts the listeners of the widely used signal-exit package. Like ours, they act only if no other
 * listener exists, so counting them as the app's would leave nobody to end the process.
 */
function signalExitListeners(): number {
  const count = (owner: object, name: PropertyKey) =>
    (owner as Record<PropertyKey, { count: number } | undefined>)[name]?.count ?? 0;
  // signal-exit 4 and 3, respectively.
  return (
    count(globalThis, Symbol.for('signal-exit emitter')) + count(process, '__signal_exit_emitter__')
  );
}
