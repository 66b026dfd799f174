/** A request often gives one signal to hundreds of calls, and Node warns of the eleventh listener. */
const listenersOf = /* @__PURE__ */ new WeakMap<AbortSignal, Set<Listener>>();

type Listener = (reason: Error) => void;

function notify(this: AbortSignal): void {
  for (const listener of listenersOf.get(this)!) listener(this.reason as Error);
}

/** Calls `onAbort` once, when the first of the signals aborts. Returns a function that stops that. */
export function whenAborted(signals: readonly AbortSignal[], onAbort: Listener): () => void {
  function stop(): void {
    for (const signal of signals) {
      const listeners = listenersOf.get(signal);
      if (listeners?.delete(listener) && listeners.size === 0)
        signal.removeEventListener('abort', notify);
    }
  }
  function listener(reason: Error): void {
    stop();
    onAbort(reason);
  }

  for (const signal of signals) {
    const listeners = listenersOf.get(signal) ?? new Set();
    if (listeners.size === 0) signal.addEventListener('abort', notify);
    listenersOf.set(signal, listeners.add(listener));
  }
  const aborted = signals.find((signal) => signal.aborted);
  if (aborted) listener(aborted.reason as Error);
  return stop;
}
