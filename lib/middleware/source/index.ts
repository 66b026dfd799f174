export { abortable } from './abortable';
export { batched } from './batched';
export { cacheErrors } from './cache-errors';
export { isKeyError } from './key-errors';
export { keepAlive } from './keep-alive';
export { softTimeout } from './soft-timeout';

export type { BatchedOptions } from './batched';
