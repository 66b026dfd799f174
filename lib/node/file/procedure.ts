/** One operation on files, in its synchronous and its asynchronous form. */
interface Step {
  readonly sync: () => unknown;
  readonly async: () => unknown;
}

/**
 * Work that is written once, for both `runSync` and `runAsync`. It yields each step to its
 * runner, which resumes it with the result, or throws the error into it. Read `yield*` as `await`.
 */
export type Procedure<Result> = Generator<Step, Result, unknown>;

export function* step<T>(sync: () => T, async: () => T | PromiseLike<T>): Procedure<T> {
  return (yield { sync, async }) as T;
}

/** Awaits a value. Under `runSync` it must not be a promise. */
export const awaited = <T>(answer: T | PromiseLike<T>): Procedure<T> =>
  step(
    () => answer as T,
    () => answer,
  );

export function runSync<Result>(procedure: Procedure<Result>): Result {
  let state = procedure.next();
  while (!state.done) {
    let result: unknown;
    try {
      result = state.value.sync();
    } catch (error) {
      state = procedure.throw(error);
      continue;
    }
    state = procedure.next(result);
  }
  return state.value;
}

export async function runAsync<Result>(procedure: Procedure<Result>): Promise<Result> {
  let state = procedure.next();
  while (!state.done) {
    const current = state.value;
    state = await new Promise((resolve) => resolve(current.async())).then(
      (result) => procedure.next(result),
      (error) => procedure.throw(error),
    );
  }
  return state.value;
}
