/** Runs `work` once for each group of `items`, all at once, and gives the answers in item order. */
export async function scatter<T, G, R>(
  items: readonly T[],
  groupOf: (item: T) => G,
  work: (group: G, members: T[]) => Promise<readonly R[]>,
): Promise<R[]> {
  const positions = new Map<G, number[]>();
  items.forEach((item, at) => {
    const group = groupOf(item);
    (positions.get(group) ?? positions.set(group, []).get(group)!).push(at);
  });
  const answers = new Array<R>(items.length);
  await finishAll(
    Array.from(positions, async ([group, places]) => {
      const members = places.map((at) => items[at]!);
      (await work(group, members)).forEach((answer, index) => (answers[places[index]!] = answer));
    }),
  );
  return answers;
}

/** As `Promise.all`, but a failure waits for the rest, so that the servers that work are done. */
export async function finishAll<T>(tasks: readonly Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(tasks);
  return Promise.all(tasks);
}
