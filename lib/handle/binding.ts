import type { Callee } from '../core/call';
import { Engine } from '../core/engine';
import { keyedArguments } from '../core/keying';
import { identified } from '../core/layer';
import { connect } from '../core/memoized';
import { Monitor } from '../core/events/monitor';
import { keying, versioning } from './keying';
import type { Method, Settings } from './settings';

/** A function connected to one engine. */
export interface Instance {
  readonly engine: Engine;
  readonly callee: Callee;
}

/** A memoized function without its methods, which is all that calling it takes. */
export interface Binding {
  readonly settings: Settings;
  readonly monitor: Monitor;
  /** The memoized function. */
  readonly call: Method;
  /** The engine that acts now. Only a scope has more than one. */
  readonly current: () => Instance;
}

/** @param shared the engine of a named cache, in the place of one of the function's own */
export function bind(settings: Settings, shared?: Engine): Binding {
  const monitor = shared?.monitor ?? new Monitor(settings.name, settings.onError, settings.warned);
  const open = (engine: Engine = new Engine(settings, monitor)): Instance => ({
    engine,
    callee: calleeOf(settings, engine),
  });

  if (!settings.scope) {
    const only = open(shared);
    return { settings, monitor, call: only.callee.memoized, current: () => only };
  }

  const instanceInScope = settings.scope.slot(open, close);
  return {
    settings,
    monitor,
    call(...args) {
      return (instanceInScope()?.callee.memoized ?? settings.fn).apply(this, args);
    },
    // Outside any `scope.run`, the methods act on an empty cache, a new one each time.
    current: () =>
      instanceInScope() ?? close(open(new Engine({ ...settings, middleware: [] }, monitor))),
  };
}

function calleeOf(settings: Settings, engine: Engine): Callee {
  const { fn, key, maxArgs } = settings;
  return connect(engine, {
    original: fn,
    memoized: fn,
    isAsync: settings.isAsync,
    awaitResult: settings.awaitResult,
    advisor: settings.advisor,
    keysByArguments: !key && maxArgs === Infinity && settings.namespace === engine.ownNamespace,
    keyOf: keying(settings, engine, true),
    versionOf: versioning(settings, engine, true),
    // A `key` function leaves no copy of the arguments.
    argumentsOf: (call) =>
      settings.hasCallbacks && !key
        ? keyedArguments(engine, call, settings.comparison, maxArgs)
        : call.args,
  });
}

/** Empties the cache of one `scope.run` when that ends, and makes it admit nothing more. */
function close(instance: Instance): Instance {
  const { engine } = instance;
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
