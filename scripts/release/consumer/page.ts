import { anywhere } from './anywhere.js';
import { expectJson, failureOf, runAll, type Jobs } from './job.js';
import { withoutAsyncLocalStorage } from './middleware.js';

declare const navigator: { userAgent: string };

const jobs: Jobs = {
  ...anywhere,
  ...withoutAsyncLocalStorage,
  async 'the policy is in force'() {
    // eslint-disable-next-line no-new-func -- the browser must refuse it
    expectJson((await failureOf(() => new Function('return 1')())).name, 'EvalError');
  },
};

void runAll(jobs, String(/Chrome\/\d+/.exec(navigator.userAgent)))
  .catch(String)
  .then((body) => fetch('/', { method: 'POST', body }));
