import { readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import ts from 'typescript';
import { ROOT } from '../support/programs';

// The build renames these properties everywhere in lib, so each must be ours alone.
const lines = /const LINES = `([^`]+)`/
  .exec(readFileSync(join(ROOT, 'scripts/build/internal-names.mjs'), 'utf8'))![1]
  .trim()
  .split('\n')
  .map((line) => line.split(' '));
const listed = lines.flat();
const letterOf = new Map(lines.flatMap((line) => line.map((name, index) => [name, index])));

/** What these files put in objects is stored or sent, where other versions read it. */
const FORMATS = /drivers|format|telemetry|diagnostics|testing/;

/** For each property name in lib that cannot be renamed, one reason why. */
function fixedNames(): Map<string, string> {
  const { fileNames, options } = ts.getParsedCommandLineOfConfigFile(
    join(ROOT, 'tsconfig.json'),
    {},
    { ...ts.sys, onUnRecoverableConfigFileDiagnostic: () => {} },
  )!;
  const program = ts.createProgram(fileNames, options);
  const checker = program.getTypeChecker();
  const reasons = new Map<string, string>();

  function propertyAt(node: ts.Node): [name: string, symbol: ts.Symbol | undefined] | undefined {
    const { parent } = node;
    if (ts.isPropertyAccessExpression(node))
      return [node.name.text, checker.getSymbolAtLocation(node.name)];
    if (ts.isBindingElement(node) && ts.isObjectBindingPattern(parent) && !node.dotDotDotToken) {
      const name = (node.propertyName ?? node.name).getText();
      return [name, checker.getTypeAtLocation(parent).getProperty(name)];
    }
    if (ts.isObjectLiteralElementLike(node) && ts.isObjectLiteralExpression(parent) && node.name) {
      const name = node.name.getText();
      const expected = checker.getContextualType(parent)?.getNonNullableType().getProperty(name);
      return [name, expected ?? checker.getSymbolAtLocation(node.name)];
    }
  }

  for (const path of fileNames) {
    const file = relative(ROOT, path);
    const visit = (node: ts.Node) => {
      if (ts.isStringLiteral(node) && !ts.isLiteralTypeNode(node.parent))
        reasons.set(node.text, `a string in ${file}`);
      const isObject = ts.isObjectLiteralExpression(node) || ts.isClassDeclaration(node);
      if (isObject || ts.isInterfaceDeclaration(node) || ts.isTypeNode(node)) {
        const names = checker
          .getTypeAtLocation(node)
          .getProperties()
          .map((it) => it.name);
        const ours = names.filter((name) => letterOf.has(name));
        for (const name of ours) {
          const twin = ours.find((it) => it !== name && letterOf.get(it) === letterOf.get(name));
          const clash = twin ?? names.find((it) => it.length === 1);
          if (clash) reasons.set(name, `beside ${clash} in ${file}`);
        }
      }
      const [name, symbol] = propertyAt(node) ?? [];
      const isOurs = symbol?.declarations?.every(
        (it) => !it.getSourceFile().isDeclarationFile && !ts.isSourceFile(it.parent),
      );
      if (name && !isOurs) reasons.set(name, `not a property of ours in ${file}`);
      else if (
        name &&
        symbol!.declarations!.some((it) => FORMATS.test(it.getSourceFile().fileName))
      )
        reasons.set(name, `part of a format in ${file}`);
      ts.forEachChild(node, visit);
    };
    visit(program.getSourceFile(path)!);
  }
  return reasons;
}

test('no name that the build shortens is stored, quoted, foreign, or clashes', () => {
  const reasons = fixedNames();
  expect(reasons.get('then')).toBeDefined();
  expect(listed.flatMap((name) => (reasons.has(name) ? [[name, reasons.get(name)]] : []))).toEqual(
    [],
  );
});

test('no name that the build shortens is public', () => {
  const report = readFileSync(join(ROOT, 'api-report.md'), 'utf8');
  const isMember = (name: string) =>
    new RegExp(`(^\\s*|[{;] |readonly |get |set )${name}\\??[:(<]`, 'm').test(report);
  expect(isMember('maxSize')).toBe(true);
  expect(listed.filter(isMember)).toEqual([]);
  expect(new Set(listed).size).toBe(listed.length);
});
