import {
  AMOUNT,
  BOOLEAN,
  CALLBACK,
  DURATION,
  either,
  FUNCTION,
  oneOf,
  OPTIONS,
  POSITIVE,
  TAGS,
  TEXT,
  withMethod,
} from '../check';
import type { Aliases, Rules } from '../check';
import { KEY_RULES } from '../calls/keying';
import { LRU_RULES } from '../middleware/lru';

const STORE = withMethod('attach', 'a store from memofold/stores, or an array of them');

export const OPTION_RULES: Rules = {
  name: TEXT,
  key: KEY_RULES.key,
  maxArgs: KEY_RULES.maxArgs,
  clock: CALLBACK,
  onError: either(FUNCTION, oneOf('throw')),
  use: [
    (value) => Array.isArray(value) && value.every(CALLBACK[0]),
    'an array of middleware, such as [ttl(1000)]',
  ],
  async: BOOLEAN,
  awaitResult: BOOLEAN,
  version: [
    (value) => CALLBACK[0](value) || TEXT[0](value) || Number.isFinite(value),
    'a non-empty string, a finite number or a synchronous function',
  ],
  namespace: either(TEXT, CALLBACK),
  ttl: either(DURATION, CALLBACK),
  sliding: BOOLEAN,
  ...LRU_RULES,
  if: CALLBACK,
  unless: CALLBACK,
  stampede: either(BOOLEAN, either(AMOUNT, OPTIONS)),
  copyOnRead: either(BOOLEAN, CALLBACK),
  tags: either(TAGS, CALLBACK),
  timeout: POSITIVE,
  retryWaiters: BOOLEAN,
  scope: withMethod('slot', 'a scope from createScope()'),
  budget: withMethod('attach', 'a budget from createBudget()'),
  store: [(value) => [value].flat().length > 0 && [value].flat().every(STORE[0]), STORE[1]],
  localTtl: POSITIVE,
};

/** What other memoizers call our options, and options that belong elsewhere. */
export const OPTION_ALIASES: Aliases = {
  maxAge: 'ttl',
  expires: 'ttl',
  max: 'maxSize',
  resolver: 'key',
  normalizer: 'key',
  cacheKey: 'key',
  length: 'maxArgs',
  promise: 'async',
  isPromise: 'async',
  updateAgeOnGet: 'sliding',
  sizeCalculation: 'sizeOf',
  shouldCache: 'if',
  middleware: 'use',
  staleWhileRevalidate: 'stampede: { staleWhileRevalidate }',
  staleIfError: 'stampede: { staleIfError }',
  group: 'createMemoizer().memoize(fn, { group })',
  cache: 'createMemoizer().memoize(fn, { cache })',
};
