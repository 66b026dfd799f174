import { memoize } from '../../memoize';
import { eventually, HOUR, range, same, type Checks, type Trial } from './trial';

type Handle = ((key: number) => Promise<unknown>) & {
  reset(...args: [] | [number]): Promise<void>;
  resetTag(tag: string): Promise<void>;
};

/** Handles with one name share nothing but the store, as two processes would. */
function handleOn(trial: Trial, compute: (key: number) => unknown): Handle {
  const handle = memoize((key: number) => Promise.resolve(compute(key)), {
    name: trial.prefix,
    store: trial.store,
    ttl: HOUR,
    tags: ['tag'],
    onError: 'throw',
  });
  trial.afterwards(() => handle.reset());
  return handle;
}

const RESETS: Record<string, (handle: Handle) => Promise<void>> = {
  'the call': (handle) => handle.reset(1),
  'its tag': (handle) => handle.resetTag('tag'),
  everything: (handle) => handle.reset(),
};

/** The promises that a memoized function makes, through the whole store. */
export const callChecks: Checks = {
  async 'shares results, falsy ones too'(trial) {
    const results = [0, false, '', null, undefined, { list: ['text'] }];
    const first = handleOn(trial, (key) => results[key]);
    const second = handleOn(trial, () => 'computed again');
    for (const [key, result] of results.entries()) {
      same('A miss', await first(key), result);
      same('A hit through another handle', await second(key), result);
    }
  },

  async 'computes once for handles that miss together'(trial) {
    let runs = 0;
    const handles = range(4).map(() => handleOn(trial, () => ++runs));
    same('The answers', await Promise.all(handles.map((handle) => handle(1))), [1, 1, 1, 1]);
  },

  async 'keeps no value that a reset has reached, stored or still being computed'(trial) {
    for (const [target, reset] of Object.entries(RESETS)) {
      let finish: ((value: string) => void) | undefined;
      let runs = 0;
      const slow = handleOn(trial, () => new Promise((resolve) => (finish = resolve)));
      const other = handleOn(trial, () => ++runs);

      const answer = slow(1);
      await Promise.race([answer, eventually('A run', () => finish !== undefined)]);
      await reset(other).finally(() => finish?.('old'));
      same('The answer to a call that began before a reset', await answer, 'old');
      same(`After a reset of ${target} during a run`, [await other(1), await other(1)], [1, 1]);
      await reset(slow);
      same(`After a reset of ${target}`, await other(1), 2);
      await other.reset(1);
    }
  },
};
