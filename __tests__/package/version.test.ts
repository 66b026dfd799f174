import { createMemoizer, memoize, memoizeMethod, memoOf } from 'memofold';
import { saveSnapshotSync } from 'memofold/node';
import { memoryStore } from 'memofold/stores';
import { createCache } from 'memofold/cache';
import { version } from '../../package.json';
import { counter, failure } from '../support/calls';
import { temporaryFolder } from '../support/folders';

const at = temporaryFolder();
const refusal = failure('UNSUPPORTED', new RegExp(`another version.* ${version}\\..*npm dedupe`));

/** The releases leave their internals under these symbols, with no version. */
const marked = (target: object, symbol: string, internals: unknown) =>
  Object.assign(target, { [Symbol.for(`memofold.${symbol}`)]: internals }) as never;

test('a handle or a collection of another version gets an error that says so', () => {
  const handle = marked(Object.assign(counter(), memoize(counter())), 'binding', {});
  expect(() => saveSnapshotSync(handle, at('a.json'))).toThrow(refusal);
  const collection = marked({ ...createMemoizer() }, 'internals', () => ({}));
  expect(() => saveSnapshotSync(collection, at('b.json'))).toThrow(refusal);
});

test('so do a store and a method', () => {
  const store = marked({ ...memoryStore() }, 'backend', {});
  expect(() => memoize(async () => 1, { name: 'one', store })).toThrow(refusal);
  expect(() => createCache({ store })).toThrow(refusal);
  const object = { find: marked(counter(), 'member', { key: 'find' }) };
  expect(() => memoOf(object, 'find')).toThrow(refusal);
  expect(() => memoizeMethod(object, 'find')).toThrow(refusal);
});
