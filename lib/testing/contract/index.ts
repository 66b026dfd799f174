import { MemoizeError, show } from '../../errors';
import type { AtomicDriver } from '../../stores/driver';
import type { Store, StoreOptions } from '../../stores/types';
import { callChecks } from './calls';
import { changeChecks } from './changes';
import { broadcastChecks, listingChecks } from './extras';
import { randomName, Trial, type Checks } from './trial';
import { valueChecks } from './values';

/** One check of the contract, to hand to a test runner. */
export interface ContractCheck {
  readonly name: string;
  /** Rejects, with the code `CONTRACT_BROKEN` or the driver's own error, if the check fails. */
  readonly run: () => Promise<void>;
}

/** No check is about speed, so a busy machine must not fail one. */
const TIMEOUT = 20_000;

const GROUPS: readonly (readonly [Checks, needs?: keyof AtomicDriver])[] = [
  [valueChecks],
  [changeChecks],
  [listingChecks, 'keys'],
  [broadcastChecks, 'subscribe'],
  [callChecks],
];

/**
 * The checks that every store passes, for any test runner. Each makes a store, works under a random
 * prefix, removes its entries and closes the store. Those of listing and broadcast pass at once
 * for a driver without them. They need real timers, and up to a few seconds each.
 *
 * @param create makes a store with the options that it is given
 * @example
 * for (const { name, run } of storeContract((options) => defineStore(myDriver(), options))) {
 *   test(name, run);
 * }
 */
export function storeContract(
  create: (options: Pick<StoreOptions, 'prefix' | 'timeout'>) => Store | PromiseLike<Store>,
): ContractCheck[] {
  if (typeof create !== 'function') {
    throw new MemoizeError(
      'INVALID_ARGUMENT',
      `storeContract got ${show(create)}. Pass a function that makes a store: each check closes its own.`,
    );
  }
  return GROUPS.flatMap(([checks, needs]) =>
    Object.entries(checks).map(([name, check]) => ({
      name,
      async run() {
        const prefix = `memofold-contract-${randomName()}`;
        const trial = new Trial(await create({ prefix, timeout: TIMEOUT }), prefix);
        try {
          if (!needs || trial.driver[needs]) await check(trial);
        } catch (error) {
          // The check's own failure says more than one that follows from it.
          await trial.end().catch(() => {});
          throw error;
        }
        await trial.end();
      },
    })),
  );
}
