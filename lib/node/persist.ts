import { isMainThread } from 'node:worker_threads';
import { BOOLEAN, checkOptions, refuseOption } from '../check';
import type { Rule } from '../check';
import { ignore } from '../calls/awaitable';
import { bindingOf } from '../handle/attach';
import { detached } from '../stores/timers';
import { onExitEvent } from './exit';
import { restore } from './restore';
import { onSignals } from './signals';
import { fileAt, LOAD_RULES, saveSnapshot, saveSnapshotSync } from './snapshot-file';
import type { LoadSnapshotOptions, SnapshotPath } from './snapshot-file';
import { internalsOf } from './target';
import type { SnapshotTarget } from './target';

/** The options of {@link persist}. */
export interface PersistOptions extends LoadSnapshotOptions {
  /** Milliseconds between saves; with `Infinity`, only at the end. @default 60_000 */
  interval?: number | undefined;
  /**
   * Also saves on `SIGINT` and `SIGTERM`. The process then ends by that signal, unless the program
   * has a handler of its own.
   * @default false
   */
  signals?: boolean | undefined;
}

/** A cache that is being kept on disk. */
export interface Persistence {
  /** Saves now, changed or not. */
  save: () => Promise<void>;
  /** Saves what has changed, and stops. */
  close: () => Promise<void>;
}

const INTERVAL: Rule = [
  (value) => value === Infinity || (typeof value === 'number' && value > 0 && value < 2 ** 31),
  'a number of milliseconds above 0 and under 2 ** 31, or Infinity',
];

/**
 * Keeps a cache across restarts: loads the file, then saves whenever there are changes, at the
 * interval and at normal exit. It never keeps the process alive. A file that cannot be read is
 * kept under another name; that and a failed save go to `onError`.
 *
 * @example
 * const { close } = await persist(compile, '.cache/compile.json.gz');
 */
export async function persist(
  target: SnapshotTarget,
  path: SnapshotPath,
  options: PersistOptions = {},
): Promise<Persistence> {
  // This holds a collection's members for as long as it is persisted. Otherwise one could be
  // collected after its last call, and would be missing from the next save.
  const atStart = internalsOf(target);
  checkOptions('persist()', options, { ...LOAD_RULES, interval: INTERVAL, signals: BOOLEAN });
  if (options.signals && !isMainThread) {
    refuseOption('A worker thread gets no signals. Leave `signals` out, and call close() instead.');
  }
  if (bindingOf(target)?.settings.scope) {
    refuseOption('`scope` drops entries when a run ends, and persist() keeps them. Keep one.');
  }
  // Names are checked first. A clash would otherwise pass for a bad file, and fail every save.
  atStart.checkNames?.();
  const { interval = 60_000, signals, ...loadOptions } = options;
  const dumpOptions = { serializer: options.serializer };
  const file = fileAt(path);
  const revision = (): number => internalsOf(target).revision;
  const hasStore = (): boolean => internalsOf(target).hasStore;
  const warn = (error: unknown): void => atStart.warn(error);

  /** The revision that the file holds. */
  let saved = await restore(target, file, loadOptions);
  /** Saves run one at a time, so that an older one never overwrites a newer. */
  let queue = detached(() => Promise.resolve());
  let queued = 0;
  let isClosed = false;

  // Other processes can change a store unnoticed, so it always counts as changed.
  const hasChanged = (): boolean => revision() !== saved || hasStore();

  function enqueue(isNeeded: () => boolean): Promise<void> {
    queued++;
    const saving = queue
      .then(async () => {
        if (!isNeeded()) return;
        const dumped = revision();
        await saveSnapshot(target, file, dumpOptions);
        saved = dumped;
      })
      .finally(() => queued--);
    // This promise is kept until the next save, so it must not hold the caller's context.
    queue = detached(() => saving.catch(ignore));
    return saving;
  }

  function saveInBackground(): void {
    if (queued === 0) enqueue(hasChanged).catch(warn);
  }

  function saveSync(): void {
    try {
      if (!hasStore() && hasChanged()) saveSnapshotSync(target, file, dumpOptions);
    } catch (error) {
      warn(error);
    }
  }

  function saveOnSignal(): Promise<void> {
    // It saves at once, because another handler may end the process. A second save is needed for a
    // store, and when an older save is still under way and will overwrite this one.
    saveSync();
    return queued > 0 || hasStore() ? enqueue(hasChanged).catch(warn) : Promise.resolve();
  }

  const timer =
    interval < Infinity ? detached(() => setInterval(saveInBackground, interval)) : undefined;
  timer?.unref?.();
  // A store is asynchronous, so it must be saved before `exit`, while promises still run.
  const cancelBeforeExit = onExitEvent('beforeExit', () => hasStore() && saveInBackground());
  const cancelExit = onExitEvent('exit', saveSync);
  const cancelSignals = signals ? onSignals(saveOnSignal) : ignore;

  return {
    save: () => enqueue(() => true),
    async close() {
      clearInterval(timer);
      cancelBeforeExit();
      try {
        await enqueue(() => !isClosed && hasChanged());
        isClosed = true;
      } finally {
        // These are cancelled last, because the process may exit while that save is under way.
        cancelExit();
        cancelSignals();
      }
    },
  };
}
