import * as full from 'memofold';
import * as lite from 'memofold/lite';
import { is } from './is.js';

declare function load(id: number): Promise<string>;

const small = lite.memoize(load, { ttl: 1, maxSize: 1, maxArgs: 1 });
is<lite.Memoized<typeof load>>()(small);
is<string | undefined>()(small.peek(1));
is<full.Stats>()(small.stats());
lite.memoize(load, { key: (id) => is<number>()(id) });
is<'a'>()(lite.memoize(<T>(value: T) => value)('a' as const));
lite.memoize<typeof load>(load, { key: (id) => id.toFixed() });
// @ts-expect-error only the full handle has it
small.warm([1], load(1));
// @ts-expect-error only the full `memoize` takes a callback
lite.memoize(load, { ttl: () => 1 });

export const inLite = <A extends unknown[], R>(fn: (...args: A) => Promise<R>) =>
  lite.memoize(fn, { key: (...args) => args, ttl: 1 });
is<string | undefined>()(inLite(load).peek(1));

// A program moves up by changing the import.
declare const options: lite.Options<typeof load>;
export const movedUp: lite.Memoized<typeof load> = full.memoize(load, options);
