import { connect } from 'node:net';
import { HOST, startDaemon, startGroup, type ServerGroup } from './daemon';
import { locate } from './programs';

/** Sends one line of the text protocol, and gives the reply. */
export async function memcachedCommand(port: number, line: string): Promise<string> {
  const socket = connect(port, HOST);
  socket.write(`${line}\r\n`);
  let reply = '';
  for await (const chunk of socket) {
    reply += String(chunk);
    if (/(^|\n)(END|OK|DELETED|STORED|NOT_FOUND|BUSY.*|\w*ERROR.*)\r\n$/.test(reply)) break;
  }
  return reply;
}

export interface MemcachedGroup extends ServerGroup {
  /** `'host:port'` of each server. */
  readonly addresses: string[];
}

export async function startMemcached(size = 3, extraArgs: string[] = []): Promise<MemcachedGroup> {
  const command = locate('memcached', 'memcached');
  const user = process.getuid?.() === 0 ? ['-u', 'nobody'] : [];
  const group = await startGroup(size, () =>
    startDaemon((port) => ({
      command,
      args: ['-l', HOST, '-p', String(port), '-U', '0', '-t', '1', ...user, ...extraArgs],
      isReady: (_, pid) =>
        memcachedCommand(port, 'stats').then(
          (stats) => stats.includes(`STAT pid ${pid}\r`),
          () => false,
        ),
    })),
  );
  return { ...group, addresses: group.ports.map((port) => `${HOST}:${port}`) };
}
