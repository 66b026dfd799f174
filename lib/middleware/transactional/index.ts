import { addTransactionFinder } from '../../calls/transactions';
import { checkArgument, FUNCTION, refuseOption } from '../../check';
import type { Middleware } from '../../core/layer';
import { MemoizeError } from '../../errors';
import { ContextVariable, followsPromises } from '../freshness/context';
import { transactionalSteps } from './steps';
import { Transaction } from './transaction';

/** What {@link transactional} returns: a middleware, and the way to mark a transaction for it. */
export interface Transactional extends Middleware {
  /**
   * Calls `work`, which must begin and end the transaction. It settles as `work` does, once the
   * resets that were put off have been made. A reset that fails goes to `onError`, not to the caller.
   */
  readonly run: <Result>(work: () => Result) => Promise<Awaited<Result>>;
}

/** The transactions that some code is inside, innermost first. Some may have closed since. */
let enclosing: ContextVariable<readonly Transaction[]> | undefined;

const openTransactions = (): Transaction[] =>
  enclosing!.get()?.filter(({ isOpen }) => isOpen) ?? [];

/**
 * Keeps caches right around database transactions. Inside `run`, calls go straight to the function
 * and resets are put off until the work has settled. Callers outside use the cache as usual.
 *
 * @example
 * const tx = transactional();
 * const getUser = memoize(fetchUser, { use: [tx] });
 * await tx.run(() =>
 *   db.transaction(async (t) => {
 *     await t.rename(1, 'Ada');
 *     getUser.reset(1); // takes effect after the commit
 *   }),
 * );
 */
export function transactional(): Transactional;
export function transactional(...mistaken: unknown[]): Transactional {
  if (mistaken.length > 0) {
    refuseOption(
      'transactional() takes no arguments. Write `const tx = transactional()`, then ' +
        '`use: [tx]` and `tx.run(work)`.',
    );
  }
  if (!followsPromises()) {
    throw new MemoizeError(
      'UNSUPPORTED',
      'transactional() needs AsyncLocalStorage to tell which calls are inside a transaction. ' +
        'On Node before 20.16, set `globalThis.AsyncLocalStorage` to the class of node:async_hooks.',
    );
  }
  if (!enclosing) {
    enclosing = new ContextVariable();
    addTransactionFinder(() => openTransactions()[0]);
  }

  /** While it is 0, a hit need not look at its async context. */
  let openCount = 0;
  const isOwnAndOpen = ({ owner, isOpen }: Transaction): boolean => isOpen && owner === middleware;
  const current = (): Transaction | undefined =>
    openCount === 0 ? undefined : enclosing!.get()?.find(isOwnAndOpen);
  const middleware: Middleware = (next, cache) => transactionalSteps(current, next, cache);

  async function run<Result>(work: () => Result): Promise<Awaited<Result>> {
    checkArgument('What run() is given', work, FUNCTION);
    const transaction = new Transaction(middleware);
    openCount++;
    try {
      // Awaited inside, because a lazy query starts only when its `then` is called.
      return await enclosing!.run([transaction, ...openTransactions()], async () => await work());
    } finally {
      openCount--;
      await transaction.close();
    }
  }

  // It has no `id`: with two databases, a function's own must not replace the one it inherits.
  return Object.assign(middleware, { traits: { defersResets: true }, run });
}
