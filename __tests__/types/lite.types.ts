import { abortable, batched, cacheErrors, weakKeys } from 'memofold';
import * as lite from '../../dist/lite/index.js';
import { is } from './is.js';

declare function load(id: number): Promise<string>;
declare function loadMany(ids: number[]): Promise<string[]>;

const small = lite.memoize(load, {
  use: [lite.ttl((row, id) => Number(is<string>()(row) && is<number>()(id))), lite.lru(1)],
});
is<lite.Memoized<typeof load>>()(small);
is<string | undefined>()(small.peek(1));
small.on('evict', ({ key, value }) => is<[id: number]>()(key) && is<string>()(value));
lite.memoize(load, { key: (id) => is<number>()(id) }).on('miss', ({ key }) => is<unknown[]>()(key));
is<'a'>()(lite.memoize(<T>(value: T) => value)('a' as const));
lite.memoize<typeof load>(load, { key: (id) => id.toFixed() });
// @ts-expect-error only the full handle has it
small.warm([1], load(1));

export const inLite = <A extends unknown[], R>(fn: (...args: A) => Promise<R>) =>
  lite.memoize(fn, { key: (...args) => args, use: [lite.ttl(1), lite.lru(1)] });
is<string | undefined>()(inLite(load).peek(1));

// The middleware of the main entry point keep their types.
is<Promise<string>>()(lite.memoize(batched(loadMany))(1));
lite.memoize(load, {
  use: [abortable(), weakKeys(), cacheErrors((_, id) => Number(is<number>()(id)))],
});
