import { STUCK_AFTER } from '../calls/advisor';
import type { Advisor } from '../calls/advisor';
import type { Reporter } from '../calls/faults';
import { BY_IDENTITY, sameTokens, toTokens } from '../data/tokens';
import type { Tokens } from '../data/tokens';
import { classNameOf, MemoizeError } from '../errors';
import type { ErrorCode } from '../errors';
import { canBeReadOnce, isColdObservable, ownMethodOf } from './unshareable';

/** So many calls without one hit are taken for a mistake. */
const MISSES_TO_NOTICE = 2000;

/** So many large keys are timed before they are judged, since the first run on cold code. */
const KEYS_TO_JUDGE = 2;

interface Circumstances {
  /** Whether the function has no use for an index and an array, yet they would count. */
  readonly takesItemAlone: boolean;
  readonly comparesByValue: boolean;
  /** Whether its compute times are real ones, from this process. */
  readonly timesRunsTruly: boolean;
}

/**
 * Looks out for mistakes that would otherwise pass in silence, and tells of each kind once. One
 * serves all the caches of a function: those of a method's instances, and of a scope's runs.
 */
export class Advice implements Advisor {
  private toldCodes: Set<ErrorCode> | undefined;
  /** The arguments for which `key` first gave `undefined`. */
  private withoutKey: Tokens | undefined;
  /** What the last miss compared by identity. */
  private lastInstances: WeakSet<object> | undefined;
  private largeKeys: number = 0;
  private quickestLargeKey: number = Infinity;
  private hasSeenPromise: boolean = false;
  private readonly functionName: string;
  private readonly takesItemAlone: boolean;
  private readonly comparesByValue: boolean;
  private readonly timesRunsTruly: boolean;

  constructor(name: string, circumstances: Circumstances) {
    this.functionName = name;
    this.takesItemAlone = circumstances.takesItemAlone;
    this.comparesByValue = circumstances.comparesByValue;
    this.timesRunsTruly = circumstances.timesRunsTruly;
  }

  missed(reporter: Reporter, key: Tokens, args: readonly unknown[]): void {
    const [item, index, array] = args;
    if (
      this.takesItemAlone &&
      args.length === 3 &&
      Array.isArray(array) &&
      typeof index === 'number' &&
      index in array &&
      Object.is(array[index], item)
    ) {
      this.tellOnce(
        reporter,
        'ARRAY_CALLBACK',
        'is an array callback, so the array is part of the key. Use `maxArgs: 1`.',
        'key',
      );
    }

    const { hits, misses } = reporter.counters;
    if (hits > 0 || misses < MISSES_TO_NOTICE - 2 || !this.comparesByValue) return;
    // An instance that comes with every call, such as a client, is not what keeps them apart.
    const instances = key.filter((_, at) => key[at - 1] === BY_IDENTITY) as object[];
    const changed = instances.find((instance) => this.lastInstances?.has(instance) === false);
    if (instances.length > 0) this.lastInstances = new WeakSet(instances);
    if (changed) {
      this.tellOnce(
        reporter,
        'NEVER_HITS',
        `never hits: an instance of ${classNameOf(changed)} is compared by identity. Use defineKind(), or a \`key\` function.`,
        'key',
      );
    }
  }

  joined(reporter: Reporter, age: number): void {
    if (age >= STUCK_AFTER) {
      this.tellOnce(
        reporter,
        'STUCK_RUN',
        'is pending for 30 s. Use `timeout`, refresh() to retry from inside, or dependencies() to find a cycle.',
      );
    }
  }

  onReuseOf(reporter: Reporter, result: object): (() => void) | undefined {
    if (canBeReadOnce(result)) {
      const message =
        'returns what can be read only once. Wrap the function in streamed(), or give `copyOnRead` a function that can copy it.';
      return () => this.tellOnce(reporter, 'READ_ONCE', message);
    }
    if (!isColdObservable(result)) return undefined;
    const message =
      'returns an Observable, which does its work again for each subscriber. End it with pipe(shareReplay(1)).';
    return () => this.tellOnce(reporter, 'REPEATED_WORK', message);
  }

  keyedLarge(reporter: Reporter, duration: number): void {
    const { computations, computeTime } = reporter.counters;
    this.quickestLargeKey = Math.min(this.quickestLargeKey, duration);
    if (++this.largeKeys < KEYS_TO_JUDGE || !this.timesRunsTruly) return;
    if (this.quickestLargeKey > computeTime / computations) {
      const message =
        'takes longer to compare its arguments than to run. Use weakKeys() if they never change, or a `key` function.';
      this.tellOnce(reporter, 'SLOW_KEY', message, 'key');
    }
  }

  /** Only the first promise is looked at. */
  promised(reporter: Reporter, promise: PromiseLike<unknown>): void {
    if (this.hasSeenPromise) return;
    this.hasSeenPromise = true;
    const method = ownMethodOf(promise);
    if (method === undefined) return;
    const message = `returns a promise with its own method ${method}(), which callers do not get. Set \`awaitResult: false\`, or call it inside the function.`;
    this.tellOnce(reporter, 'LOST_METHODS', message);
  }

  keyedAsUndefined(reporter: Reporter, args: readonly unknown[]): void {
    try {
      if (this.toldCodes?.has('UNDEFINED_KEY')) return;
      const tokens = toTokens(args, 'value');
      if (sameTokens(tokens, (this.withoutKey ??= tokens))) return;
      this.withoutKey = undefined;
      this.tellOnce(
        reporter,
        'UNDEFINED_KEY',
        'has a `key` that returns undefined, so different calls share one entry. Return an id.',
        'key',
      );
    } catch {
      // Arguments that cannot be compared are why a `key` is given.
    }
  }

  private tellOnce(
    reporter: Reporter,
    code: ErrorCode,
    message: string,
    source: string = 'advice',
  ): void {
    if (this.toldCodes?.has(code)) return;
    (this.toldCodes ??= new Set()).add(code);
    reporter.tell(
      new MemoizeError(code, `${this.functionName || 'The function'} ${message}`),
      source,
      undefined,
      // A batch tells of this one too.
      code === 'STUCK_RUN',
    );
  }
}
