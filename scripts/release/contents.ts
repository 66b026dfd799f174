import { bundle, keptByRollup } from '../bundle';
import { expectNone, type Check } from './check';
import type { Workspace } from './workspace';

const PLAIN = /^lib\/((check|clock|errors|weak)\.ts|(calls|data|plain|table)\/.+)$/;
const ENGINE = /^(mitt|lib\/((memoize|timer|version)\.ts|(core|handle)\/.+))$/;

/** The middleware that options fold in. Each of the others is an import, in a folder of its own. */
const OPTIONS = /^lib\/middleware\/(adaptive\/)?[^/]+$/;

/** For each import, the sources whose code a bundle of it may hold. A new folder of lib is none. */
const IMPORTS: [name: string, specifier: string, allowed: RegExp[]][] = [
  ['memoize', 'memofold', [PLAIN, ENGINE, OPTIONS]],
  ['memoize', 'memofold/lite', [PLAIN, /^lib\/lite\//]],
];

const BUNDLERS = {
  esbuild: async (folder: string, source: string) => [
    ...(await bundle(folder, source)).parts.keys(),
  ],
  Rollup: keptByRollup,
};

const HINT =
  'If it does not use this code, look for a top-level call, spread or property read, which a bundler must keep';

/** A feature that is not imported costs no bytes. */
export const contentChecks = ({ fromTarball }: Workspace): Check[] =>
  IMPORTS.flatMap(([name, specifier, allowed]) =>
    Object.entries(BUNDLERS).map(([bundler, sourcesOf]) => ({
      title: `bundle: ${name} of ${specifier} holds no code of other imports, under ${bundler}`,
      async run() {
        const source = `export { ${name} } from '${specifier}';`;
        const kept = await sourcesOf(await fromTarball(), source);
        if (kept.length === 0) throw new Error('No code could be traced to its source.');
        expectNone(
          HINT,
          kept.filter((path) => !allowed.some((pattern) => pattern.test(path))),
        );
      },
    })),
  );
