import { reasonOf } from './signals';

type Listener = (reason: Error) => void;

/** The one listener that is on a signal, and those that it tells. */
interface Relay {
  readonly listeners: Set<Listener>;
  readonly notify: () => void;
}

/** A request often gives one signal to hundreds of calls, and Node warns of the eleventh listener. */
const relays = /* @__PURE__ */ new WeakMap<AbortSignal, Relay>();

function relayOn(signal: AbortSignal): Relay {
  const listeners = new Set<Listener>();
  // It uses neither its `this` nor the event: on some runtimes they do not lead to the signal.
  const notify = (): void => listeners.forEach((listener) => listener(reasonOf(signal)));
  signal.addEventListener('abort', notify);
  relays.set(signal, { listeners, notify });
  return relays.get(signal)!;
}

/** Calls `onAbort` once, when the first of the signals aborts. Returns a function that stops that. */
export function whenAborted(signals: readonly AbortSignal[], onAbort: Listener): () => void {
  function stop(): void {
    for (const signal of signals) {
      const relay = relays.get(signal);
      if (!relay?.listeners.delete(listener) || relay.listeners.size > 0) continue;
      relays.delete(signal);
      signal.removeEventListener('abort', relay.notify);
    }
  }
  function listener(reason: Error): void {
    stop();
    onAbort(reason);
  }

  for (const signal of signals) (relays.get(signal) ?? relayOn(signal)).listeners.add(listener);
  const aborted = signals.find((signal) => signal.aborted);
  if (aborted) listener(reasonOf(aborted));
  return stop;
}
