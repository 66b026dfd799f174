import { createMemoizer, memoize, memoized, transactional } from 'memofold';
import type { Transactional } from 'memofold';
import { fingerprint } from 'memofold/stores';

declare function fetchName(id: number): Promise<string>;

const tx: Transactional = transactional();
const getName = memoize(fetchName, { use: [tx], version: fingerprint(fetchName, { top: 1 }) });

export const name: Promise<string> = tx.run(() => getName(1));
export const count: Promise<number> = tx.run(() => 1);
// @ts-expect-error -- the transaction must begin inside `run`
void tx.run(getName(1));

createMemoizer({ use: [tx], version: 'v2' }).memoize(fetchName, { version: 3 });
// @ts-expect-error -- a constant is a string or a number
memoize(fetchName, { version: true });

export class Report {
  @memoized({ version: 2, use: [tx] })
  total(): number {
    return 1;
  }
}
