/** One piece of input or output, in both its forms. */
interface Step {
  readonly blocking: () => unknown;
  readonly promising: () => unknown;
}

/**
 * Work that is written once and run either way. It yields each step to its runner, which resumes
 * it with the result, or throws the error into it. Read `yield*` as `await`.
 */
export type Procedure<Result> = Generator<Step, Result, unknown>;

export function* step<T>(blocking: () => T, promising: () => T | PromiseLike<T>): Procedure<T> {
  return (yield { blocking, promising }) as T;
}

/** Waits for an answer, which must be no promise where the procedure blocks. */
export const answerOf = <T>(answer: T | PromiseLike<T>): Procedure<T> =>
  step(
    () => answer as T,
    () => answer,
  );

export function runSync<Result>(procedure: Procedure<Result>): Result {
  let state = procedure.next();
  while (!state.done) {
    let result: unknown;
    try {
      result = state.value.blocking();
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
    const { promising } = state.value;
    state = await new Promise((resolve) => resolve(promising())).then(
      (result) => procedure.next(result),
      (error) => procedure.throw(error),
    );
  }
  return state.value;
}
