/** Gathers the requests of one tick into one call of `send`. */
export function batched<T, R>(
  send: (requests: T[]) => Promise<readonly R[]>,
): (request: T) => Promise<R> {
  let batch: { requests: T[]; answers: Promise<readonly R[]> } | undefined;
  return async (request) => {
    if (!batch) {
      const requests: T[] = [];
      const answers = Promise.resolve().then(() => ((batch = undefined), send(requests)));
      batch = { requests, answers };
    }
    const at = batch.requests.push(request) - 1;
    return (await batch.answers)[at]!;
  };
}
