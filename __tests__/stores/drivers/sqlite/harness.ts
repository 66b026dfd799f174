import { join } from 'node:path';
import { temporaryFolder } from '../../../support/folders';
import { useProcesses, type Member, type Runtime } from '../../../support/processes';
import { describeOnEachBinding, type Binding } from '../../../support/processes/sqlite-bindings';
import type { Kit } from './program';

/** Runs a function in another process. It is sent as text, so it sees only its own parameters. */
type Run = (
  work: (kit: Kit, ...args: ReturnType<typeof JSON.parse>[]) => unknown,
  ...args: unknown[]
) => ReturnType<Member['call']>;

interface Harness {
  binding: Binding['name'];
  /** Makes paths in the test's own folder. */
  at(...names: string[]): string;
  /** The test's database, which does not exist yet. */
  file(): string;
  /** A process that lives until the test ends. `wrapper` is a command that starts its runtime. */
  start(path?: string, wrapper?: string[]): Promise<{ run: Run; member: Member }>;
  /** Runs a function in a process of its own. */
  run: Run;
}

export function describeSqlite(subject: string, body: (harness: Harness) => void): void {
  describeOnEachBinding(subject, (runtime: Runtime, binding) => {
    const spawn = useProcesses(join(__dirname, 'program.ts'));
    const members: Member[] = [];
    afterEach(() => Promise.all(members.splice(0).map((member) => member.kill())));
    const at = temporaryFolder();
    const file = () => at('cache.db');

    const start: Harness['start'] = async (path = file(), wrapper = []) => {
      const command = [...wrapper, ...runtime.command];
      const env = { ...runtime.env, BINDING: binding };
      const [member] = await spawn(1, { client: 'sqlite', ports: [], path }, { command, env });
      members.push(member);
      return { member, run: (work, ...args) => member.call('run', String(work), ...args) };
    };
    body({ binding, at, file, start, run: async (...args) => (await start()).run(...args) });
  });
}
