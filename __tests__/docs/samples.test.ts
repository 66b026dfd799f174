import { join, relative } from 'node:path';
import ts from 'typescript';
import { ROOT } from '../support/programs';
import { needsLegacyDecorators, PAGES, samplesOf } from './pages';

// Each sample is a module of its own, at the root, where 'memofold' resolves to the built package.
// Blank lines before it make the compiler's line numbers those of the page.
const samples = PAGES.flatMap((page) =>
  samplesOf(page).map(({ line, code, extension }) => ({
    title: `${page}:${line}`,
    path: join(ROOT, `${page.replace(/\W/g, '-')}-${line}.${extension}`),
    text: '\n'.repeat(line) + code,
  })),
);

const OPTIONS: ts.CompilerOptions = {
  target: ts.ScriptTarget.ES2022,
  lib: ['lib.es2023.d.ts'],
  module: ts.ModuleKind.ESNext,
  moduleResolution: ts.ModuleResolutionKind.Bundler,
  moduleDetection: ts.ModuleDetectionKind.Force,
  types: ['node'],
  jsx: ts.JsxEmit.ReactJSX,
  strict: true,
};

function programOf(texts: Map<string, string>, experimentalDecorators: boolean): ts.Program {
  const options = { ...OPTIONS, experimentalDecorators };
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => texts.get(join(path)) ?? ts.sys.readFile(path);
  return ts.createProgram([...texts.keys()], options, host);
}

function errorsIn(program: ts.Program, path: string): string[] {
  const file = program.getSourceFile(path)!;
  return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map(
    ({ start = 0, messageText }) => {
      const { line } = file.getLineAndCharacterOfPosition(start);
      return `line ${line + 1}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
    },
  );
}

describe.each([
  ['the samples in the docs', false],
  ['those for NestJS', true],
])('%s', (_, isLegacy) => {
  const own = samples.filter(({ text }) => needsLegacyDecorators(text) === isLegacy);
  const wrong = join(ROOT, 'a-wrong-sample.ts');
  let program: ts.Program;
  beforeAll(() => {
    const texts = new Map(own.map(({ path, text }) => [path, text]));
    texts.set(wrong, "import { memoize } from 'memofold';\nmemoize(Math.sqrt)('9');");
    program = programOf(texts, isLegacy);
  });

  test('a wrong one would be refused', () => {
    expect(errorsIn(program, wrong)).toEqual([expect.stringMatching(/^line 2: Argument of type/)]);
  });

  test.each(own.map(({ title, path }) => [title, path]))('%s compiles', (_, path) => {
    expect(errorsIn(program, path)).toEqual([]);
  });
});

describe('the examples', () => {
  const folder = join(ROOT, 'examples');
  const { config } = ts.readConfigFile(join(folder, 'tsconfig.json'), ts.sys.readFile);
  const { fileNames, options } = ts.parseJsonConfigFileContent(config, ts.sys, folder);
  let program: ts.Program;
  beforeAll(() => void (program = ts.createProgram(fileNames, options)));

  test.each(fileNames.map((path) => relative(ROOT, path)))('%s compiles', (path) => {
    expect(errorsIn(program, join(ROOT, path))).toEqual([]);
  });
});
