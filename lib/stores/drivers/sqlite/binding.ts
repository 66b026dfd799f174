import { Module } from 'node:module';
import { MemoizeError, messageOf } from '../../../errors';

export type Parameter = string | number | null;

/** A binding gives integers as bigints if its user has asked for that. */
export type Integer = number | bigint;

export interface Statement<Row = unknown> {
  /** For no row, `bun:sqlite` gives `null` and the others `undefined`. */
  get(...parameters: Parameter[]): Row | null | undefined;
  all(...parameters: Parameter[]): Row[];
  run(...parameters: Parameter[]): unknown;
  /** Only in `node:sqlite`, where a database can be set to give rows as arrays. */
  setReturnArrays?(enabled: boolean): void;
  /** Only in `bun:sqlite`, which keeps a closed database's file open until each statement ends. */
  finalize?(): void;
}

/** What `node:sqlite`, `bun:sqlite` and better-sqlite3 have in common. */
export interface Database {
  exec(sql: string): unknown;
  prepare(sql: string): Statement;
  close(): unknown;
}

export type DatabaseClass = new (path: string) => Database;

/** The runtime's own SQLite, by means that a bundler does not try to follow. */
function builtIn(): DatabaseClass | undefined {
  if (process.versions.bun) {
    // webpack replaces a call of `createRequire` that it can see, and then finds no module.
    const load = Module.createRequire(process.execPath);
    return (load('bun:sqlite') as { Database: DatabaseClass }).Database;
  }
  const module = process.getBuiltinModule?.('node:sqlite');
  return (module as { DatabaseSync: DatabaseClass } | undefined)?.DatabaseSync;
}

export const hasBuiltIn = (): boolean => builtIn() !== undefined;

declare const __webpack_require__: unknown;
declare const __non_webpack_require__: (name: string) => unknown;

/** better-sqlite3 is an optional peer, so it is loaded only when a store needs it. */
export async function loadBinding(): Promise<DatabaseClass> {
  const own = builtIn();
  if (own) return own;
  try {
    // webpack cannot bundle a compiled package, and would complain of a missing one. esbuild lets
    // a missing one pass only where its import is awaited right inside a `try`.
    const module = (
      typeof __webpack_require__ === 'function'
        ? __non_webpack_require__('better-sqlite3')
        : // The cast keeps the compiler from looking for the package, which need not be installed.
          // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-assertion
          await import('better-sqlite3' as string)
    ) as { default?: DatabaseClass };
    const Binding = module.default ?? (module as DatabaseClass);
    // Its compiled part, which may be missing, is loaded by the first database.
    new Binding(':memory:').close();
    return Binding;
  } catch (cause) {
    throw new MemoizeError(
      'UNSUPPORTED',
      `sqliteStore needs the SQLite of Node 22.13, Deno 2.2 or Bun, or else the package better-sqlite3. Run: npm install better-sqlite3@12 (${messageOf(cause)})`,
      { cause },
    );
  }
}
