import { checkArgument, FUNCTION, TEXT } from '../check';
import { MemoizeError } from '../errors';
import { pause } from '../stores/timers';
import type { Operation } from './operation';

const DEFAULT_TTL = 30_000;

/** Tries for a lock need no order among themselves, but one that follows an `unlock` waits for it. */
const free = ({ through }: Operation, key: string, token: string): Promise<boolean> =>
  through.ordering.remove(`lock ${key}`, () => through.space.unlock(key, token));

async function acquire(
  operation: Operation,
  key: string,
  wait: number,
): Promise<string | undefined> {
  operation.requireAtomic();
  const { ordering, space } = operation.through;
  const { ttl = DEFAULT_TTL } = operation.options;
  const deadline = performance.now() + wait;
  for (let round = 0; ; round++) {
    const token = await ordering.read(`lock ${key}`, () => space.lock(key, ttl));
    const left = deadline - performance.now();
    if (token !== undefined || left <= 0) return token;
    await pause(Math.min(space.settings.waitInterval, left), round);
  }
}

export const lock = (operation: Operation, key: unknown): Promise<string | undefined> =>
  acquire(operation, operation.keyOf(key), operation.options.wait ?? 0);

export function unlock(operation: Operation, key: unknown, token: string): Promise<boolean> {
  checkArgument('The token', token, [TEXT[0], 'what lock() gave']);
  operation.requireAtomic();
  return free(operation, operation.keyOf(key), token);
}

export async function withLock(
  operation: Operation,
  given: unknown,
  work: () => unknown,
): Promise<unknown> {
  checkArgument('The work', work, FUNCTION);
  const key = operation.keyOf(given);
  const { ttl = DEFAULT_TTL, wait = ttl } = operation.options;
  const subject = `The lock ${key.slice(0, 100)}`;
  const token = await acquire(operation, key, wait);
  if (token === undefined) {
    const message = `${subject} was not free within ${wait} ms, so the work did not run. Try again, or raise \`wait\`.`;
    throw new MemoizeError('LOCKED', message);
  }
  try {
    return await work();
  } finally {
    // The work has happened, so its outcome stands whatever became of the lock.
    const wasHeld = await free(operation, key, token).catch(operation.report);
    if (wasHeld === false) {
      const message = `${subject} ended before its work did, so another holder may have run beside it. Raise its \`ttl\` of ${ttl} ms.`;
      operation.fault(new MemoizeError('LOCK_LOST', message), 'lock');
    }
  }
}
