import { refuseOption } from '../../../check';
import type { Middleware, Setup } from '../../../core/layer';
import { followsPromises } from '../context';
import { Graph } from './graph';
import { readSteps } from './reads';
import { resetSteps } from './resets';
import { ResultTable } from './result-table';
import { asyncRefusal, runSteps } from './runs';

/**
 * Makes a graph of the functions that are given the same value. When a run of one calls another,
 * its entry goes with any reset of that call, expires no later, and takes on its tags.
 *
 * @example
 * const app = createMemoizer({ use: [dependencies()] });
 * const price = app.memoize(loadPrice, { ttl: 60_000 });
 * const withTax = app.memoize(async (id: string) => (await price(id)) * 1.2);
 * price.reset('tea'); // withTax('tea') goes too
 */
export function dependencies(): Middleware;
export function dependencies(...mistaken: unknown[]): Middleware {
  if (mistaken.length > 0)
    refuseOption('dependencies() takes no arguments. Write `use: [dependencies()]`.');
  const graph = new Graph();

  const middleware: Middleware = (next, cache) => {
    const table = new ResultTable(cache, graph);
    return {
      ...readSteps(graph, table, next),
      ...runSteps(graph, table, next),
      ...resetSteps(graph, table, next),
    };
  };
  return Object.assign(middleware, { id: 'dependencies', check });
}

function check({ isAsync }: Setup): void {
  if (isAsync && !followsPromises()) throw asyncRefusal();
}
