import process from 'node:process';
import { detached } from '../stores/timers';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

type Signal = (typeof SIGNALS)[number];

/** One listener runs all the tasks, so that the process ends only when the last has finished. */
let tasks: Set<() => Promise<void>> | undefined;

/**
 * Runs a task, which must not reject, on each `SIGINT` and `SIGTERM`. Returns a function that
 * cancels it.
 */
export function onSignals(task: () => Promise<void>): () => void {
  (tasks ??= new Set()).add(task);
  SIGNALS.forEach(listen);
  return () => {
    tasks!.delete(task);
    if (tasks!.size === 0) for (const signal of SIGNALS) process.off(signal, handle);
  };
}

/**
 * The listener goes first, to count the program's `once` handlers before they remove themselves.
 */
function listen(signal: Signal): void {
  if (tasks!.size === 0 || process.listeners(signal).includes(handle)) return;
  detached(() => process.prependListener(signal, handle));
}

function handle(signal: NodeJS.Signals): void {
  // The listener is off while the tasks run. So a second signal ends a save that hangs, and a
  // library that ends the process only if it is the last listener, as signal-exit does, still will.
  process.off(signal, handle);
  const hasOtherHandler = process.listenerCount(signal) > 0;
  void Promise.all([...tasks!].map((task) => task())).then(() => {
    if (!hasOtherHandler) process.kill(process.pid, signal);
    listen(signal as Signal);
  });
}
