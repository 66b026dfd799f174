export { memoize } from './memoize';

export type { Handle, Memoized, Options } from './types';
