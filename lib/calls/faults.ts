import { MemoizeError, messageOf } from '../errors';
import { isThenable } from './awaitable';
import { Counters } from './counters';

/** Where a fault came from. Later releases may add sources. */
export type FaultSource =
  | 'key'
  | 'policy'
  | 'copy'
  | 'listener'
  | 'clock'
  | 'middleware'
  | 'refresh'
  | 'warm'
  | 'snapshot'
  | 'store'
  | 'telemetry'
  | (string & {});

/** What `onError` is told beside the error. */
export interface FaultContext {
  source: FaultSource;
  /** The function's name. */
  name: string;
  /** As in events; `undefined` where the fault has no key. */
  key: unknown[] | undefined;
}

/** Takes the faults that the cache keeps from its callers; `'throw'` passes them on instead. */
export type OnError = ((error: unknown, context: FaultContext) => unknown) | 'throw';

/** Messages can hold users' data, so the causes that have been warned of need a bound. */
const MAX_WARNINGS = 100;

const causeOf = (error: unknown): string =>
  error instanceof MemoizeError ? error.code : messageOf(error);

/** A function's counters, and the way from its faults to `onError`. */
export class Reporter {
  readonly counters: Counters = new Counters();
  readonly name: string;
  protected readonly onError: OnError | undefined;
  private warnedCauses: Set<string> | undefined;

  /** @param warned the causes that have been warned of, where other reporters share them */
  constructor(name: string, onError?: OnError, warned?: Set<string>) {
    this.name = name;
    this.onError = onError;
    this.warnedCauses = warned;
  }

  /** Counts and reports a fault that has a caller, to whom `onError: 'throw'` throws it. */
  report(error: unknown, source: FaultSource, key?: unknown[]): void {
    if (this.onError !== 'throw') return this.warn(error, source, key);
    this.counters.errors++;
    throw error;
  }

  /** Counts and reports a fault that has no caller. Never throws. */
  warn(error: unknown, source: FaultSource, key?: unknown[]): void {
    this.counters.errors++;
    this.tell(error, source, key);
  }

  /** Reports without counting; with `once`, only the first error of a cause. Never throws. */
  tell(error: unknown, source: FaultSource, key?: unknown[], once?: boolean): void {
    if (once && !this.isNewCause(causeOf(error))) return;
    const { onError } = this;
    if (typeof onError !== 'function') return this.logOnce(error, source);
    try {
      const result = onError(error, { source, name: this.name, key });
      if (isThenable(result)) result.then(null, (error) => this.logOnce(error, 'onError'));
    } catch (error) {
      this.logOnce(error, 'onError');
    }
  }

  /** Reads a clock. One that throws is a fault, and gives `NaN`, at which nothing is fresh. */
  read(clock: () => number): number {
    try {
      return clock();
    } catch (error) {
      this.warn(error, 'clock');
      return NaN;
    }
  }

  private logOnce(error: unknown, source: FaultSource): void {
    if (this.isNewCause(source + causeOf(error)))
      console.warn(`memofold: ${this.name || 'anonymous'} (${source}): ${messageOf(error)}`);
  }

  private isNewCause(cause: string): boolean {
    const warned = (this.warnedCauses ??= new Set());
    if (warned.size >= MAX_WARNINGS || warned.has(cause)) return false;
    warned.add(cause);
    return true;
  }
}
