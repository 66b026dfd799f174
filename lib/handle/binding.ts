import type { Method } from '../calls/original';
import { Engine } from '../core/engine';
import { Monitor } from '../core/events/monitor';
import { identified } from '../middleware/identified';
import { PACKAGE_VERSION } from '../version';
import type { Versioned } from '../version';
import { onEngine } from './instance';
import type { Instance } from './instance';
import type { Settings } from './settings';
import { Upgradable } from './upgrade';

/** A memoized function without its methods, which is all that calling it takes. */
export interface Binding extends Versioned {
  readonly settings: Settings;
  readonly monitor: Monitor;
  /** The memoized function. */
  readonly call: Method;
  /** The instance that acts now. Only a scope has more than one. */
  readonly current: () => Instance;
}

/** @param shared the engine of a named cache, in the place of a cache of the function's own */
export function bind(settings: Settings, shared?: Engine): Binding {
  const monitor = shared?.monitor ?? new Monitor(settings.name, settings.onError, settings.warned);

  if (!settings.scope) {
    const only =
      settings.plainLimits && !shared
        ? new Upgradable(settings, settings.plainLimits, monitor)
        : onEngine(settings, shared ?? new Engine(settings, monitor));
    return {
      packageVersion: PACKAGE_VERSION,
      settings,
      monitor,
      call: only.memoized,
      current: () => only,
    };
  }

  const open = (ofEngine: Settings): Instance => onEngine(settings, new Engine(ofEngine, monitor));
  const instanceInScope = settings.scope.slot(() => open(settings), close);
  return {
    packageVersion: PACKAGE_VERSION,
    settings,
    monitor,
    call(...args) {
      return (instanceInScope()?.memoized ?? settings.fn).apply(this, args);
    },
    // Outside any `scope.run`, the methods act on an empty cache, a new one each time.
    current: () => instanceInScope() ?? close(open({ ...settings, middleware: [] })),
  };
}

/** Adds a listener, and returns the function that removes it. Only an engine has events. */
export function listenTo(
  binding: Binding,
  ...[type, listener]: Parameters<Monitor['listen']>
): () => void {
  if (!binding.settings.scope) binding.current().upgrade();
  return binding.monitor.listen(type, listener);
}

/** Empties the cache of one `scope.run` when that ends, and makes it admit nothing more. */
function close(instance: Instance): Instance {
  const { engine } = instance.upgrade();
  // With `retryWaiters` a call can still start here, and nothing would evict its result.
  engine.require(identified('scope', () => ({ admit: () => false })));
  for (const call of engine.runs.callsOf()) engine.revoke(call);
  try {
    engine.countEach(engine.entries.all(), (entry) => engine.remove(entry, 'scope'));
  } catch (error) {
    // With `onError: 'throw'`, a listener's fault has no caller here.
    engine.tell(error, 'listener');
  }
  return instance;
}
