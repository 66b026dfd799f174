import { match } from 'node:assert';
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../project';
import { execute, type Check } from './check';
import type { Workspace } from './workspace';

const EXAMPLE = 'examples/compress-folder.ts';

/** The program of `npm start`, as a user would run it after copying it into a project. */
export const startChecks = ({ fromTarball }: Workspace): Check[] => [
  {
    title: 'run: the program of npm start is cold, and then warm in a new process',
    async run() {
      const project = await fromTarball();
      copyFileSync(join(ROOT, EXAMPLE), join(project, 'esm/example.ts'));
      const tsx = join(ROOT, 'node_modules/.bin/tsx');
      const start = (): Promise<string> =>
        execute(project, tsx, 'esm/example.ts', join(project, 'node_modules/memofold/docs'));
      match(await start(), /First pass \(cold\)[^]+Second pass \(warm\)/);
      const second = await start();
      match(second, /First pass \(warm\)/);
      const [restored] = /Restored [1-9]\d* results/.exec(second) ?? [];
      if (!restored) throw new Error(`It restored nothing:\n${second}`);
      return restored.toLowerCase();
    },
  },
];
