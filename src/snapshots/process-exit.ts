/** A cache that wants to be saved when the process or the page goes away. Neither may reject. */
export interface Saver {
  save(): Promise<unknown>;
  shutdown(): Promise<unknown>;
}

const SIGNALS = ['SIGTERM', 'SIGINT'] as const;

/** Shared by all copies of the package, or each would take the other's handler for the app's. */
const REGISTRY = /* @__PURE__ */ Symbol.for('runcache-ts@1/exit');
const registry = globalThis as { [REGISTRY]?: { savers: Set<Saver>; stop: () => void } };

/** Returns the function that stops watching. The handlers exist only while someone watches. */
export function watchProcess(saver: Saver): (() => void) | undefined {
  const watch = (registry[REGISTRY] ??= addHandlers(new Set()));
  watch.savers.add(saver);
  return () => {
    if (watch.savers.delete(saver) && watch.savers.size === 0) watch.stop();
  };
}

function addHandlers(savers: Set<Saver>) {
  const { process } = globalThis as Partial<typeof globalThis>;
  const saveAll = () => savers.forEach((saver) => void saver.save());

  function onSignal(signal: NodeJS.Signals) {
    if (process!.listenerCount(signal) - signalExitListeners() > 1) return saveAll();
    // Not at once: signal-exit runs next, and kills the process if it finds itself alone.
    queueMicrotask(() => {
      // With the handlers gone, a second signal ends a save that hangs.
      stop();
      const saves = [...savers].map((saver) => saver.shutdown());
      void Promise.all(saves).then(() =>
        // The first process in a container cannot die of a signal that it does not handle.
        process!.pid === 1
          ? process!.exit(signal === 'SIGINT' ? 130 : 143)
          : process!.kill(process!.pid, signal),
      );
    });
  }

  function listen(isOn: boolean) {
    // First in line, so that a handler added with `once` is still there to be counted.
    for (const signal of SIGNALS) process?.[isOn ? 'prependListener' : 'off']?.(signal, onSignal);
    process?.[isOn ? 'on' : 'off']?.('beforeExit', saveAll);
  }

  function stop() {
    if (registry[REGISTRY]?.savers === savers) delete registry[REGISTRY];
    listen(false);
  }

  listen(true);
  return { savers, stop };
}

/** signal-exit, which many packages load, also waits to be the last listener: one of us must act. */
function signalExitListeners(): number {
  const count = (owner: object, name: PropertyKey) =>
    (owner as Record<PropertyKey, { count: number } | undefined>)[name]?.count ?? 0;
  // Its version 4, and its version 3.
  return (
    count(globalThis, Symbol.for('signal-exit emitter')) + count(process, '__signal_exit_emitter__')
  );
}
