import type { FaultSource } from '../../calls/faults';

/** The part of a cache or a monitor that takes faults. */
type Sink<Key> = Record<
  'report' | 'warn' | 'tell',
  (error: unknown, source: FaultSource, key?: Key) => void
>;

/**
 * The faults of one operation. With `onError: 'throw'` the first is kept until the operation ends,
 * so that it cannot leave a lease or a lock behind.
 */
export class Faults<Key> {
  thrown: { error: unknown } | undefined;
  /** Whether the callers have their answer, so that nobody is left to throw to. */
  isOver = false;

  constructor(readonly sink: Sink<Key>) {}

  report(error: unknown, source: FaultSource, key?: Key): void {
    if (this.isOver || this.thrown) this.sink.warn(error, source, key);
    else this.guard(() => this.sink.report(error, source, key));
  }

  /** Runs what may throw a fault, such as the listeners of an event. */
  guard(action: () => void): void {
    try {
      action();
    } catch (error) {
      if (this.isOver || this.thrown) this.sink.tell(error, 'listener');
      else this.thrown = { error };
    }
  }

  /** The outcome of the operation, or else its first fault. */
  outcomeOf<R>(operation: Promise<R>): Promise<R> {
    return operation.then(
      (result) => {
        this.isOver = true;
        if (this.thrown) throw this.thrown.error;
        return result;
      },
      (error: unknown) => {
        this.isOver = true;
        throw error;
      },
    );
  }
}
