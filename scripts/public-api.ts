import { join } from 'node:path';
import { format, resolveConfig } from 'prettier';
import ts from 'typescript';
import { entryPoints, ROOT } from './project';

export const REPORT_PATH = join(ROOT, 'api-report.md');

const PREFACE = `# The public API

Written by \`npm run api\` from the built declarations, and compared by the release checks.
A change to this file is a change to what users compile against.`;

const byName = (a: { name: string }, b: { name: string }): number =>
  a.name < b.name ? -1 : Number(a.name > b.name);

function* descendants(node: ts.Node): Generator<ts.Node> {
  const children: ts.Node[] = [];
  node.forEachChild((child) => void children.push(child));
  for (const child of children) {
    yield child;
    yield* descendants(child);
  }
}

/** The top-level statements that declare a symbol: several for overloads, none for a member. */
const statementsOf = (symbol: ts.Symbol): ts.Node[] =>
  (symbol.declarations ?? [])
    .map((node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node))
    .filter((node) => node.parent && ts.isSourceFile(node.parent));

/** The declarations that the entry points of a built package export, and all that those name. */
export class PublicApi {
  readonly #program: ts.Program;
  readonly #checker: ts.TypeChecker;
  readonly #exports = new Map<string, { name: string; symbol: ts.Symbol }[]>();
  readonly #reachable = new Set<ts.Symbol>();

  constructor(folder: string) {
    const files = entryPoints.map(({ types }) => join(folder, types));
    this.#program = ts.createProgram(files, {
      target: ts.ScriptTarget.ES2022,
      module: ts.ModuleKind.Node16,
      types: [],
    });
    this.#checker = this.#program.getTypeChecker();

    for (const { specifier, types } of entryPoints) {
      const file = this.#program.getSourceFile(join(folder, types));
      const module = file && this.#checker.getSymbolAtLocation(file);
      if (!module) throw new Error(`${types} is missing or exports nothing. Run: npm run build`);
      const members = this.#checker
        .getExportsOfModule(module)
        .map((alias) => ({ name: alias.name, symbol: this.#resolve(alias) }));
      this.#exports.set(specifier, members.sort(byName));
      for (const { symbol } of members) this.#reach(symbol);
    }
  }

  /** The names of the declarations in which `any` is written. */
  withAny(): string[] {
    const isAny = (node: ts.Node): boolean => node.kind === ts.SyntaxKind.AnyKeyword;
    return [...this.#reachable]
      .filter((symbol) => statementsOf(symbol).some((node) => [...descendants(node)].some(isAny)))
      .map(({ name }) => name);
  }

  /** The exported names that have no doc comment. */
  undocumented(): string[] {
    return [...this.#exports].flatMap(([specifier, members]) =>
      members
        .filter(({ symbol }) => symbol.getDocumentationComment(this.#checker).length === 0)
        .map(({ name }) => `${specifier}: ${name}`),
    );
  }

  /** Sorted and without comments, so that only a change of the API changes it. */
  async report(): Promise<string> {
    const sections = [PREFACE];
    const unprinted = new Set(this.#reachable);
    for (const [specifier, members] of this.#exports) {
      const names = members.map(({ name, symbol }) => this.#exportOf(name, symbol));
      const declared = members.map(({ symbol }) => symbol).filter((it) => unprinted.delete(it));
      sections.push(`## ${specifier}`, this.#block(declared, `export { ${names.join(', ')} };`));
    }
    sections.push('## Not exported, but part of the types above');
    sections.push(this.#block([...unprinted].sort(byName)));
    const options = { ...(await resolveConfig(REPORT_PATH)), filepath: REPORT_PATH };
    return format(sections.join('\n\n'), options);
  }

  #resolve(symbol: ts.Symbol): ts.Symbol {
    return symbol.flags & ts.SymbolFlags.Alias ? this.#checker.getAliasedSymbol(symbol) : symbol;
  }

  #reach(symbol: ts.Symbol): void {
    const statements = statementsOf(symbol);
    const isStandard = (node: ts.Node): boolean =>
      this.#program.isSourceFileDefaultLibrary(node.getSourceFile());
    if (this.#reachable.has(symbol) || statements.every(isStandard)) return;
    this.#reachable.add(symbol);
    for (const node of statements.flatMap((statement) => [...descendants(statement)])) {
      const named = ts.isIdentifier(node) && this.#checker.getSymbolAtLocation(node);
      if (named) this.#reach(this.#resolve(named));
    }
  }

  #exportOf(name: string, symbol: ts.Symbol): string {
    const modifier = symbol.flags & ts.SymbolFlags.Value ? '' : 'type ';
    return modifier + (name === symbol.name ? name : `${symbol.name} as ${name}`);
  }

  #block(symbols: ts.Symbol[], heading = ''): string {
    const printer = ts.createPrinter({ removeComments: true });
    const declarations = symbols
      .flatMap(statementsOf)
      .map((node) => printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile()));
    return ['```ts', [heading, ...declarations].join('\n\n').trim(), '```'].join('\n');
  }
}
