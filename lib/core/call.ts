import type { Advisor } from '../calls/advisor';
import { follow } from '../calls/followers';
import type { Entry } from './entry';
import { keptKey, sameKey } from '../table/key';
import type { Key, NewKey } from '../table/key';

/** Names one call's entry. */
export interface Address {
  readonly key: Key;
  /** The current `version` token, where the function has that option. */
  readonly version: Key | undefined;
}

type Method<Result> = (this: unknown, ...args: unknown[]) => Result;

/** The function that a call is made to. One cache may serve several. */
export interface Callee {
  readonly original: Method<unknown>;
  readonly memoized: Method<unknown>;
  /** Gives `undefined` for arguments that cannot be keyed. */
  readonly keyOf: Method<Key | undefined>;
  /** If not, a result is kept as it is, and its `then` must never be called. */
  readonly awaitResult: boolean;
  /** Whether the function is declared to return promises, so that a throw must be a rejection. */
  readonly isAsync: boolean;
  /** Whether no option comes between a call's arguments and its key, and there is no `version`. */
  readonly keysByArguments: boolean;
  /** @internal A call's arguments as they were when it was made, for the step `admit`. */
  readonly argumentsOf: (call: Call) => readonly unknown[];
  /** @internal */
  readonly advisor?: Advisor;
}

/** What `warm` sets on an entry, ahead of the middleware. */
export interface Preset {
  /** This entry's lifetime in milliseconds. Default: the function's `ttl`. */
  ttl?: number | undefined;
  /** Tags for this entry, beside those that the function's `tags` give. */
  tags?: readonly string[] | undefined;
}

/** A call that no fresh entry answered. Once started, it is also the record of its run. */
export class Call implements Address {
  readonly key: Key;
  readonly version: Key | undefined;
  readonly callee: Callee;
  /** The caller's `this`. */
  readonly receiver: unknown;
  /** The caller's own arguments. Middleware may put others here that make the same key. */
  args: readonly unknown[];
  /** The calls of a batch. Set on the one in whose async context the batch is computed. */
  declare batch?: readonly Call[];
  /** Set on that same call until the batch's function has given a result for each key. */
  declare isBatchLoading?: boolean;
  /** Why it runs. `'revalidate'` is a refresh in the background, which no caller waits for. */
  cause: 'miss' | 'refresh' | 'revalidate' | 'warm' = 'miss';
  /** The live entry that was passed over as not fresh. */
  stale: Entry | undefined;
  /** With the cause `'warm'`: the value or promise that takes the place of the function's. */
  given: (Preset & { value: unknown }) | undefined;
  /** Set when a reset or a newer run has beaten it. It still answers its callers. */
  revoked: boolean = false;
  /** Whether `admit` accepted its result. A layer that obtains an entry by itself sets it. */
  admitted: boolean = false;
  /**
   * Set once `obtain` has given a promise. It settles as that does, after the cache has stored the
   * entry or forgotten the run.
   */
  outcome: Promise<Entry> | undefined;
  /**
   * Called before any call joins this run, so that a layer whose timer a platform has dropped can
   * catch up. Whoever sets it must also call the one that was there.
   */
  declare beforeJoin?: (() => void) | undefined;
  /**
   * Set in `answer`. Called once this call is sure to share that pending run, which on a store is
   * when the store has vouched for it. Whoever sets it must also call the one that was there.
   */
  declare onJoin?: ((run: Call) => void) | undefined;
  /** Set in `obtain` by a middleware whose entries are of a subclass. */
  declare createEntry?: (...facts: ConstructorParameters<typeof Entry>) => Entry;

  /** @internal The tests of resets made while it ran. It is revoked if its result matches one. */
  vetoes: ((entry: Entry) => boolean)[] | undefined;
  /** @internal How many other calls wait for it. */
  joins: number = 0;
  /** @internal When the function was called, on the cache's clock. */
  startTime: number | undefined;
  /** @internal The objects that its key was made of, which its result may come to hold. */
  sources: readonly object[] | undefined;
  /** @internal Whether a value holds a part of those that has changed since the promise was returned. */
  declare holdsChanged?: ((value: unknown) => boolean) | undefined;
  /** @internal What `leave` has to end. */
  declare private waits?: Set<(reason: unknown) => void>;
  /** @internal */
  declare private departure?: { readonly reason: unknown };

  constructor(
    callee: Callee,
    receiver: unknown,
    args: readonly unknown[],
    key: Key,
    version: Key | undefined,
  ) {
    this.callee = callee;
    this.receiver = receiver;
    this.args = args;
    this.sources = (key as NewKey).sources;
    this.key = keptKey(key);
    this.version = version;
  }

  /** Whether its caller has been answered early, and waits no more. */
  get hasLeft(): boolean {
    return this.departure !== undefined;
  }

  /**
   * Waits, on behalf of this call's caller, for a promise that others share. Unlike `then`, it
   * leaves nothing of a caller who has left on that promise: no arguments, and no async context.
   */
  waitFor<T>(shared: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const fail: (reason: unknown) => void = reject;
      const stop = follow(shared, resolve, fail);
      const end = (reason: unknown): void => {
        stop();
        fail(reason);
      };
      if (this.departure) end(this.departure.reason);
      else (this.waits ??= new Set()).add(end);
    });
  }

  /** For a layer that has answered the caller early: rejects all that `waitFor` has given. */
  leave(reason: unknown): void {
    this.departure ??= { reason };
    for (const end of this.waits ?? []) end(reason);
  }

  /**
   * Whether the arguments still make this key. Middleware that waits before it computes must ask:
   * the caller may have changed them meanwhile, and the result would then belong to another key.
   */
  matchesKey(): boolean {
    return sameKey(this.key, this.callee.keyOf.apply(this.receiver, this.args as unknown[]));
  }
}
