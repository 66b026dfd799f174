// A built-in middleware can do nothing that a user's cannot.
import { join, relative } from 'node:path';
import ts from 'typescript';
import { ROOT } from '../support/programs';

const MIDDLEWARE =
  /^lib\/(middleware|telemetry|objects\/budget|stores\/memoize|node\/diagnostics-channel)/;

/** The folders that make up a cache. The others that middleware imports know nothing of one. */
const CACHE = /^lib\/(core|handle|plain)\//;

const { fileNames, options } = ts.getParsedCommandLineOfConfigFile(
  join(ROOT, 'tsconfig.json'),
  {},
  { ...ts.sys, onUnRecoverableConfigFileDiagnostic: () => {} },
)!;
const pathOf = (file: string) => relative(ROOT, file).replaceAll('\\', '/');

/**
 * Compiles the files against the declarations of the cache as the package ships them, without what
 * is `@internal`, and lists the errors and the imports of names that `memofold` does not reach.
 */
function complaintsAbout(extra: Record<string, string> = {}): string[] {
  const declared = new Map<string, string>();
  const host = ts.createCompilerHost(options);
  const { readFile, fileExists } = host;
  host.fileExists = (file) => pathOf(file) in extra || fileExists(file);
  host.readFile = (file) => extra[pathOf(file)] ?? readFile(file);
  const emitting = { ...options, noEmit: false, declaration: true, emitDeclarationOnly: true };
  const whole = ts.createProgram(fileNames, emitting, host);
  for (const file of whole.getSourceFiles().filter((it) => CACHE.test(pathOf(it.fileName))))
    whole.emit(file, (_, text) => declared.set(file.fileName.replace(/ts$/, 'd.ts'), text));

  const publicHost = ts.createCompilerHost(options);
  publicHost.fileExists = (file) =>
    declared.has(file) || (!CACHE.test(pathOf(file)) && host.fileExists(file));
  publicHost.readFile = (file) => declared.get(file) ?? host.readFile(file);
  const roots = [
    ...fileNames.filter((file) => MIDDLEWARE.test(pathOf(file))),
    ...Object.keys(extra).map((path) => join(ROOT, path)),
  ];
  const program = ts.createProgram(roots, options, publicHost);

  const checker = whole.getTypeChecker();
  const index = checker.getSymbolAtLocation(whole.getSourceFile(join(ROOT, 'lib/index.ts'))!)!;
  // A store is given a `StoreRequest` by the public `StoreOption`.
  const published = ['StoreRequest', ...checker.getExportsOfModule(index).map(({ name }) => name)];

  return roots.flatMap((root) => {
    const file = program.getSourceFile(root)!;
    const errors = program
      .getSemanticDiagnostics(file)
      .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, ' '));
    const unpublished = file.statements
      .filter(ts.isImportDeclaration)
      .filter(({ moduleSpecifier }) =>
        CACHE.test(pathOf(join(root, '..', (moduleSpecifier as ts.StringLiteral).text))),
      )
      .flatMap(({ importClause }) => (importClause!.namedBindings as ts.NamedImports).elements)
      .map(({ name, propertyName }) => (propertyName ?? name).text)
      .filter((name) => !published.includes(name));
    return [...errors, ...unpublished].map((complaint) => `${pathOf(root)}: ${complaint}`);
  });
}

test('every shipped middleware compiles against the public types, as one that pries does not', () => {
  const prying = `import type { Call } from '../core/call';
    import type { Engine } from '../core/engine';
    export const pry = (call: Call, engine: Engine) => [call.vetoes, engine];`;
  expect(complaintsAbout({ 'lib/middleware/prying.ts': prying })).toEqual([
    "lib/middleware/prying.ts: Property 'vetoes' does not exist on type 'Call'.",
    'lib/middleware/prying.ts: Engine',
  ]);
}, 180_000);
