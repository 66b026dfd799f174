export { conditional } from '../middleware/conditional';
export { copyOnRead } from '../middleware/copy-on-read';
export { stampede } from '../middleware/stampede';
export { ttl } from '../middleware/ttl';
export { lru } from './lru';
export { memoize } from './memoize';

export type { Middleware } from '../core/layer';
export type { Handle, Memoized, Options } from './types';
