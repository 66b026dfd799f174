import { join } from 'node:path';
import ts from 'typescript';
import { ROOT } from '../support/programs';

const PRELUDE = `
  import { createMemoizer, memoize, memoized, memoizeMethod, memoOf } from 'memofold';
  import * as lite from 'memofold/lite';
  import type { Store } from 'memofold/stores';
  declare function load(id: number): Promise<string>;
  declare function parse(text: string): number;
  declare class Parser { parse(text: string): number }
  declare const store: Store;
  const [name, app, fleet] = ['name', createMemoizer(), createMemoizer({ store })] as const;
`;

const NEEDS_PROMISE = 'A function with a store must return a promise';
const MISSPELT = "Did you mean to write 'maxSize'?";
const WRONG_KEY = "Type '(id: string) => string' is not assignable";
const WRONG_IF = "Type '(row: number) => boolean' is not assignable";

/** The code, the text that the error underlines, and a part of the error's first line. */
const MISTAKES = [
  ['memoize(parse, { name, store })', 'parse', NEEDS_PROMISE],
  ['app.memoize(parse, { name, store })', 'parse', NEEDS_PROMISE],
  ['fleet.memoize(parse, { name })', 'parse', NEEDS_PROMISE],
  ["memoizeMethod(Parser, 'parse', { name, store, shared: true })", 'store', NEEDS_PROMISE],
  ['class A { @memoized({ name, store, shared: true }) sync() {} }', 'store', NEEDS_PROMISE],

  ['memoize(load, { maxsize: 1 })', 'maxsize', MISSPELT],
  ['memoize(load, { name, store, key: (id) => id, maxsize: 1 })', 'maxsize', MISSPELT],
  ['app.memoize(load, { maxsize: 1 })', 'maxsize', MISSPELT],
  ["memoizeMethod(Parser, 'parse', { maxsize: 1 })", 'maxsize', MISSPELT],
  ['class A { @memoized({ maxsize: 1 }) find() {} }', 'maxsize', MISSPELT],
  ['createMemoizer({ ttl: 1, maxsize: 1 })', 'maxsize', 'NoSuchOption'],
  ['lite.memoize(load, { use: [] })', 'use', "'use' does not exist in type 'Options<"],

  ["memoize(load, { ttl: '5m' })", 'ttl', "Type 'string' is not assignable to type 'number |"],
  ['memoize(load, { key: (id: string) => id })', 'key', WRONG_KEY],
  ['app.memoize(load, { key: (id: string) => id })', 'key', WRONG_KEY],
  ['lite.memoize(load, { key: (id: string) => id })', 'key', WRONG_KEY],
  ['memoize(load, { name, store, if: (row: number) => row > 0 })', 'if', WRONG_IF],
  ['app.memoize(load, { if: (row: number) => row > 0 })', 'if', WRONG_IF],
  ['memoize(load, { if: (row) => row.lenght > 0 })', 'lenght', "Did you mean 'length'?"],

  ['memoize(load, { awaitResult: false, async: true })', 'async', '`async` cannot go with'],
  ['memoize(load, { awaitResult: false, name, store })', 'store', '`store` cannot go with'],
  ['app.memoize(load, { awaitResult: false, name, store })', 'store', '`store` cannot go with'],

  [
    "class A { @memoized find(id: number) {} forget() { memoOf(this, 'find').reset('one') } }",
    "'one'",
    '[id: number]',
  ],
] as const;

// Each mistake is a module of its own, at the root, where 'memofold' resolves to the built package.
const pathOf = (code: string) =>
  join(ROOT, `mistake-${MISTAKES.findIndex(([each]) => each === code)}.ts`);

let program: ts.Program;
beforeAll(() => {
  const texts = new Map(MISTAKES.map(([code]) => [pathOf(code), PRELUDE + code]));
  const options = {
    target: ts.ScriptTarget.ES2022,
    lib: ['lib.es2023.d.ts'],
    module: ts.ModuleKind.ESNext,
    moduleResolution: ts.ModuleResolutionKind.Bundler,
    types: [],
    strict: true,
  };
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => texts.get(join(path)) ?? ts.sys.readFile(path);
  program = ts.createProgram([...texts.keys()], options, host);
});

/** The compiler adds this error to any mistake in a decorator's options. */
const UNRESOLVED_DECORATOR = 1241;

test.each(MISTAKES)('%s gets one error, at %s', (code, underlined, wording) => {
  const file = program.getSourceFile(pathOf(code))!;
  const errors = program
    .getSemanticDiagnostics(file)
    .filter((error) => error.code !== UNRESOLVED_DECORATOR)
    .map(({ start = 0, length = 0, messageText }) => ({
      underlined: file.text.slice(start, start + length),
      firstLine: ts.flattenDiagnosticMessageText(messageText, '\n').split('\n')[0],
    }));
  expect(errors).toEqual([{ underlined, firstLine: expect.stringContaining(wording) }]);
});
