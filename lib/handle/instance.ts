import type { Method } from '../calls/original';
import type { Callee } from '../core/call';
import type { Engine } from '../core/engine';
import { connect } from '../core/memoized';
import type { Source } from '../core/memoized';
import { callKeying, keyedArguments, versioning } from './keying';
import type { Settings } from './settings';
import type { View } from './view';

/** A function and the engine that it is connected to. */
export interface Connection {
  readonly engine: Engine;
  readonly callee: Callee;
}

/** A function with one cache. */
export interface Instance {
  readonly memoized: Method;
  /** The cache as it is now. Any of the user's code may upgrade it, so ask again after that. */
  readonly view: View;
  /** For what only an engine can do. A plain cache moves to one, for good. */
  upgrade(): Connection;
}

export const calleeOf = (settings: Settings, engine: Engine): Source => ({
  original: settings.fn,
  memoized: settings.fn,
  isAsync: settings.isAsync,
  awaitResult: settings.awaitResult,
  advisor: settings.advisor,
  keysByArguments:
    !settings.key &&
    !settings.version &&
    settings.maxArgs === Infinity &&
    settings.namespace === engine.ownNamespace,
  keyOf: callKeying(settings, engine),
  versionOf: versioning(settings, engine, true),
  argumentsOf: (call) => keyedArguments(settings, engine, call),
});

/** An instance that is on an engine from the start. */
export function onEngine(settings: Settings, engine: Engine): Instance {
  const connection = { engine, callee: connect(engine, calleeOf(settings, engine)) };
  return { memoized: connection.callee.memoized, view: engine, upgrade: () => connection };
}
