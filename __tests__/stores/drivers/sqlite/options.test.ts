import { readdirSync } from 'node:fs';
import { memoize } from 'memofold';
import { createCache } from 'memofold/cache';
import { sqliteStore } from 'memofold/stores/sqlite';
import { temporaryFolder } from '../../../support/folders';

const at = temporaryFolder();

const refusal = (code: string, message: string) =>
  expect.objectContaining({ code, message: expect.stringContaining(message) });

test.each([
  [undefined, 'undefined. Pass the path of a file'],
  ['', 'Pass the path of a file'],
  ['a\0b', 'Pass the path of a file'],
  [{ path: 'cache.db' }, 'an object'],
  ['sqlite://cache.db', 'the URL'],
  ['file:cache.db', 'the URL'],
  [new URL('data:,text'), 'names no file'],
  [Promise.resolve(), 'awaited'],
  [{ exec() {}, prepare() {}, all() {} }, 'asynchronous'],
])('%p is no source', (source, message) => {
  expect(() => sqliteStore(source as string)).toThrow(refusal('INVALID_ARGUMENT', message));
});

test.each([
  [{ maxBytes: 0 }, '`maxBytes` must be'],
  [{ maxBytes: '1GB' }, '`maxBytes` must be'],
  [{ maxByte: 1 }, 'Did you mean `maxBytes`'],
  [{ timeout: -1 }, '`timeout` must be'],
])('the options %j are refused', (options, message) => {
  expect(() => sqliteStore(at('cache.db'), options as object)).toThrow(
    refusal('INVALID_OPTION', message),
  );
});

test('with no binding, calls are answered, and the error says what to install', async () => {
  const spy = jest.spyOn(process, 'getBuiltinModule').mockReturnValue(undefined);
  const faults: unknown[] = [];
  const store = sqliteStore(at('cache.db'), { maxBytes: Infinity });
  const options = { store, onError: (error) => void faults.push(error) };
  const answers = [
    await memoize(async () => 1, { name: 'f', ...options })(),
    await createCache(options).fetch('key', () => 2),
  ];
  spy.mockRestore();

  expect(answers).toEqual([1, 2]);
  expect(faults).toEqual(Array(2).fill(refusal('UNSUPPORTED', 'npm install better-sqlite3@12')));
  expect(readdirSync(at())).toEqual([]);
});
