import process from 'node:process';

type Moment = 'beforeExit' | 'exit';

/** One listener a moment serves every task: from the eleventh, Node would warn of a leak. */
const waiting: Partial<Record<Moment, { tasks: Set<() => void>; runAll: () => void }>> = {};

/** Runs a task once, when the process next comes to that moment. Returns what cancels it. */
export function onceAt(moment: Moment, task: () => void): () => void {
  const { tasks, runAll } = (waiting[moment] ??= listen(moment));
  tasks.add(task);
  return () => {
    if (!tasks.delete(task) || tasks.size > 0) return;
    process.off(moment, runAll);
    delete waiting[moment];
  };
}

function listen(moment: Moment): { tasks: Set<() => void>; runAll: () => void } {
  const tasks = new Set<() => void>();
  function runAll(): void {
    delete waiting[moment];
    const due = [...tasks];
    tasks.clear();
    for (const task of due) task();
  }
  process.once(moment, runAll);
  return { tasks, runAll };
}
