import { execFileSync } from 'node:child_process';
import { chownSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { HOST, startDaemon, type Server } from './daemon';
import { locate } from './programs';

const SETTINGS = [
  `listen_addresses=${HOST}`,
  'unix_socket_directories=',
  'fsync=off',
  'shared_buffers=32MB',
  'dynamic_shared_memory_type=mmap',
];

export const postgresUrl = (port: number): string => `postgres://test@${HOST}:${port}/postgres`;

/** PostgreSQL refuses to run as root. */
function unprivileged(): { uid: number; gid: number } | undefined {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag: string): number => Number(execFileSync('id', [flag, 'nobody']));
  return { uid: id('-u'), gid: id('-g') };
}

export function startPostgres(): Promise<Server> {
  const command = locate('postgres', 'postgres');
  const user = unprivileged();
  return startDaemon((port) => {
    const folder = mkdtempSync(join(tmpdir(), 'memofold-postgres-'));
    const data = join(folder, 'data');
    const options = { ...user, cwd: folder, env: { ...process.env, LC_ALL: 'C' } };
    if (user) chownSync(folder, user.uid, user.gid);
    return {
      command,
      args: ['-D', data, '-p', String(port), ...SETTINGS.flatMap((setting) => ['-c', setting])],
      options,
      isReady: (output) => output.includes('ready to accept connections'),
      // The backends get SIGKILL. The postmaster gets this, so that it frees its shared memory.
      killSignal: 'SIGQUIT',
      beforeStart() {
        rmSync(data, { recursive: true, force: true });
        const args = ['-D', data, '-U', 'test', '-A', 'trust', '-E', 'UTF8', '--no-sync'];
        execFileSync(locate('postgres', 'initdb'), args, { ...options, stdio: 'pipe' });
      },
      afterStop: () => rmSync(folder, { recursive: true, force: true }),
    };
  });
}
