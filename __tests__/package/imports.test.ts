import { readdirSync, readFileSync } from 'node:fs';
import { join, posix, sep } from 'node:path';
import ts from 'typescript';
import { ROOT } from '../support/programs';

/** The parts of lib. Each imports only from itself and from the rows above its own. */
const LAYERS = [
  ['errors'],
  ['check', 'version'],
  ['clock', 'data', 'timer', 'weak'],
  ['table'],
  ['calls'],
  ['plain', 'core'],
  ['middleware'],
  ['handle'],
  ['memoize', 'lite'],
  ['objects'],
  ['stores', 'telemetry'],
  ['cache', 'node', 'testing'],
  ['index'],
];

const LIB = join(ROOT, 'lib');
const files = readdirSync(LIB, { recursive: true, encoding: 'utf8' })
  .filter((path) => path.endsWith('.ts'))
  .map((path) => path.replaceAll(sep, '/'));

const partOf = (file: string) => file.split(/[/.]/)[0];
const rowOf = (file: string) => LAYERS.findIndex((row) => row.includes(partOf(file)));

/** Every file of lib that one names: for values or types, by import, export or `import()`. */
function importsOf(file: string): string[] {
  const { importedFiles } = ts.preProcessFile(readFileSync(join(LIB, file), 'utf8'));
  return importedFiles
    .filter(({ fileName }) => /^(\.|memofold)/.test(fileName))
    .map(({ fileName }) => {
      const path = posix.join(posix.dirname(file), fileName);
      const found = [`${path}.ts`, posix.join(path, 'index.ts')].find((it) => files.includes(it));
      if (!found) throw new Error(`${file} imports ${fileName}, which is no file of lib`);
      return found;
    });
}

function cyclesIn(graph: Map<string, string[]>): string[] {
  const cycles: string[] = [];
  const seen = new Set<string>();
  function visit(file: string, trail: string[]) {
    if (trail.includes(file)) cycles.push([...trail.slice(trail.indexOf(file)), file].join(' > '));
    if (seen.has(file)) return;
    seen.add(file);
    for (const next of new Set(graph.get(file))) visit(next, [...trail, file]);
  }
  for (const file of graph.keys()) visit(file, []);
  return cycles;
}

const graph = new Map(files.map((file) => [file, importsOf(file)]));

test('lib has no import cycle, not even of types', () => {
  expect(graph.get('index.ts')).toContain('memoize.ts');
  expect(cyclesIn(graph)).toEqual([]);
});

test('every file of lib belongs to a layer', () => {
  expect(files.filter((file) => rowOf(file) < 0)).toEqual([]);
});

test('imports point only to the layers above', () => {
  const against = [...graph].flatMap(([file, targets]) =>
    targets
      .filter((target) => partOf(target) !== partOf(file) && rowOf(target) >= rowOf(file))
      .map((target) => `${file} > ${target}`),
  );
  expect(against).toEqual([]);
});

test('one file alone knows both the plain cache and the engine', () => {
  const importsFrom = (part: string, targets: string[]) =>
    targets.some((it) => partOf(it) === part);
  const usersOfPlain = [...graph].filter(([, targets]) => importsFrom('plain', targets));
  expect(
    usersOfPlain.map(([file]) => file).filter((file) => !/^(plain|lite)\//.test(file)),
  ).toEqual(['handle/upgrade.ts']);
  expect(usersOfPlain.filter(([, targets]) => importsFrom('core', targets))).toHaveLength(1);
});
