import type { Advisor, Call } from '../core/call';
import type { Engine } from '../core/engine';
import type { NewKey } from '../core/key';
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
  #told: Set<ErrorCode> | undefined;
  /** The arguments for which `key` first gave `undefined`. */
  #withoutKey: Tokens | undefined;
  readonly #name: string;
  readonly #fn: { length: number } | undefined;
  readonly #comparesByValue: boolean;

  /** @param fn the function, where all its arguments count */
  constructor(name: string, fn: { length: number } | undefined, comparesByValue: boolean) {
    this.#name = name || 'The function';
    this.#fn = fn;
    this.#comparesByValue = comparesByValue;
  }

  missed(engine: Engine, key: NewKey, args: readonly unknown[]): void {
    const [item, index, array] = args;
    if (
      args.length === 3 &&
      this.#fn &&
      this.#fn.length < 3 &&
      Array.isArray(array) &&
      typeof index === 'number' &&
      index in array &&
      Object.is(array[index], item)
    ) {
      this.#tell(
        engine,
        'ARRAY_CALLBACK',
        'key',
        'is called as an array callback, so the index and the whole array are part of the key. Set `maxArgs: 1`.',
      );
    }

    const { hits, misses } = engine.monitor.counters;
    if (hits > 0 || misses < MISSES_TO_NOTICE - 1 || !this.#comparesByValue) return;
    const at = (key as Tokens).indexOf(BY_IDENTITY);
    if (at < 0) return;
    this.#tell(
      engine,
      'NEVER_HITS',
      'key',
      `never hits: an instance of ${classNameOf((key as Tokens)[at + 1] as object)} is compared by identity. Use defineKind(), or a \`key\` function.`,
    );
  }

  joined(engine: Engine, pending: Call): void {
    if (engine.now() - pending.startedAt! >= STUCK_AFTER && !pending.expireIfOverdue) {
      this.#tell(
        engine,
        'STUCK_RUN',
        'advice',
        'has a run pending for 30 s, as when it awaits its own key. Set `timeout`, retry from inside with refresh(), or find cycles with dependencies().',
      );
    }
  }

  onReuseOf(engine: Engine, result: object): (() => void) | undefined {
    if (!canBeReadOnce(result) || engine.has('copyOnRead')) return undefined;
    return () =>
      this.#tell(
        engine,
        'READ_ONCE',
        'advice',
        'shares a result that can be read only once. Return its contents, or give `copyOnRead` a function that clones it.',
      );
  }

  keyedAsUndefined(engine: Engine, args: readonly unknown[]): void {
    if (this.#told?.has('UNDEFINED_KEY')) return;
    let tokens: Tokens;
    try {
      tokens = toTokens(args, 'value');
    } catch {
      return;
    }
    if (sameTokens(tokens, (this.#withoutKey ??= tokens))) return;
    this.#withoutKey = undefined;
    this.#tell(
      engine,
      'UNDEFINED_KEY',
      'key',
      'has a `key` that gives undefined for different arguments, so those calls share one entry. Return what tells them apart.',
    );
  }

  #tell(engine: Engine, code: ErrorCode, source: string, message: string): void {
    const told = (this.#told ??= new Set());
    if (told.size < told.add(code).size)
      engine.tell(new MemoizeError(code, `${this.#name} ${message}`), source);
  }
}

/** A `Response` or a `Request`, a web or Node stream, or an iterator. */
function canBeReadOnce(result: object): boolean {
  try {
    return (
      'bodyUsed' in result ||
      'getReader' in result ||
      ('pipe' in result && 'read' in result) ||
      ('next' in result &&
        (Symbol.iterator in result || Symbol.asyncIterator in result) &&
        typeof result.next === 'function')
    );
  } catch {
    return false;
  }
}
