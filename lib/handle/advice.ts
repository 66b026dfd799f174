import type { Advisor } from '../calls/advisor';
import type { Reporter } from '../calls/faults';
import { BY_IDENTITY, sameTokens, toTokens } from '../data/tokens';
import type { Tokens } from '../data/tokens';
import { classNameOf, MemoizeError } from '../errors';
import type { ErrorCode } from '../errors';

/** So many calls without one hit are taken for a mistake. */
const MISSES_TO_NOTICE = 2000;

/** A run that has been pending for so many milliseconds is taken to be stuck. */
const STUCK_AFTER = 30_000;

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
  private readonly functionName: string;
  private readonly takesItemAlone: boolean;
  private readonly comparesByValue: boolean;

  /** @param takesItemAlone whether it has no use for an index and an array, yet they would count */
  constructor(name: string, takesItemAlone: boolean, comparesByValue: boolean) {
    this.functionName = name;
    this.takesItemAlone = takesItemAlone;
    this.comparesByValue = comparesByValue;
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
    if (!canBeReadOnce(result)) return undefined;
    return () =>
      this.tellOnce(
        reporter,
        'READ_ONCE',
        'returns what can be read only once. Give `copyOnRead` a function that can copy it.',
      );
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
    );
  }
}

/** A `Response` or a `Request`, a web or Node stream, or an iterator. It runs no getter of data. */
function canBeReadOnce(result: object): boolean {
  try {
    // Each has these from its class, whereas data has them as its own.
    const type = Object.getPrototypeOf(result) as object;
    return (
      'bodyUsed' in type ||
      'getReader' in type ||
      'unpipe' in type ||
      ((Symbol.iterator in result || Symbol.asyncIterator in result) && 'next' in result)
    );
  } catch {
    return false;
  }
}
