export { memoize } from '../memoize';
export { conditional } from '../middleware/conditional';
export { copyOnRead } from '../middleware/copy-on-read';
export { lru } from '../middleware/lru';
export { stampede } from '../middleware/stampede';
export { ttl } from '../middleware/ttl';
