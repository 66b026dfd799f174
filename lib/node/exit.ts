import process from 'node:process';

type ExitEvent = 'beforeExit' | 'exit';

/** Each event has one listener for all its tasks, because Node warns of a leak at the eleventh. */
const waiting: Partial<Record<ExitEvent, { tasks: Set<() => void>; runAll: () => void }>> = {};

/** Runs a task once, when the process next emits the event. Returns a function that cancels it. */
export function onExitEvent(event: ExitEvent, task: () => void): () => void {
  const { tasks, runAll } = (waiting[event] ??= listen(event));
  tasks.add(task);
  return () => {
    if (!tasks.delete(task) || tasks.size > 0) return;
    process.off(event, runAll);
    delete waiting[event];
  };
}

function listen(event: ExitEvent): { tasks: Set<() => void>; runAll: () => void } {
  const tasks = new Set<() => void>();
  function runAll(): void {
    delete waiting[event];
    const due = [...tasks];
    tasks.clear();
    for (const task of due) task();
  }
  process.once(event, runAll);
  return { tasks, runAll };
}
