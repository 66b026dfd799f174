import { checkArgument, FUNCTION, TEXT } from '../check';
import { deepCopy } from '../data/copy';
import type { Draft, Stored } from '../stores/space';
import { announceStored, modify, successorOf } from './modify';
import type { Operation } from './operation';

/** Writes a value if the entry passes a test, and gives the entry that was tested. */
async function writeIf(
  operation: Operation,
  key: string,
  value: unknown,
  passes: (live: Stored | undefined) => boolean,
): Promise<Stored | undefined> {
  let draft: Draft | undefined;
  const tested = await modify(operation, key, (live) => {
    draft = passes(live) ? operation.draftOf(value) : undefined;
    return { result: live, draft };
  });
  announceStored(operation, key, draft);
  return tested;
}

/** Writes a value into an empty key, or else gives the entry that is there. */
const fill = (operation: Operation, key: unknown, value: unknown): Promise<Stored | undefined> =>
  operation.context.track(writeIf(operation, operation.keyOf(key), value, (live) => !live));

export async function add(operation: Operation, key: unknown, value: unknown): Promise<boolean> {
  return !(await fill(operation, key, value));
}

export async function getOrAdd(
  operation: Operation,
  key: unknown,
  value: unknown,
): Promise<unknown> {
  const live = await fill(operation, key, value);
  return live ? live.value : value;
}

export function replace(operation: Operation, given: unknown, value: unknown): Promise<boolean> {
  const key = operation.keyOf(given);
  return operation.context.lines.take(operation.idOf(key), async () =>
    Boolean(await writeIf(operation, key, value, Boolean)),
  );
}

export async function compareAndSet(
  operation: Operation,
  key: unknown,
  value: unknown,
  token: string,
): Promise<boolean> {
  checkArgument('The token', token, [TEXT[0], 'the `token` that readEntry() gave']);
  const isSame = (live: Stored | undefined): boolean => live?.stamp === token;
  return isSame(await writeIf(operation, operation.keyOf(key), value, isSame));
}

export async function update(
  operation: Operation,
  given: unknown,
  change: (current: unknown) => unknown,
): Promise<unknown> {
  checkArgument('The change', change, FUNCTION);
  const key = operation.keyOf(given);
  const { lines, backend } = operation.context;
  const { serializer, timeout } = backend.settings;
  const stored = await lines.take(operation.idOf(key), (leave) =>
    modify(operation, key, async (live) => {
      // A change that hangs, or that waits for a later turn, must not stop the line.
      const patience = setTimeout(leave, timeout);
      try {
        // A change in place would reach a value that is kept by reference, even if it lost its race.
        const current = serializer === false ? deepCopy(live?.value) : live?.value;
        const draft = successorOf(operation, live, await change(current));
        return { result: draft, draft, keepsLifetime: true };
      } catch (error) {
        leave();
        throw error;
      } finally {
        clearTimeout(patience);
      }
    }),
  );
  announceStored(operation, key, stored);
  return stored.value;
}
