import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { HOST, startDaemon, startGroup, type Server, type ServerGroup } from './daemon';
import { locate } from './programs';

const SLOTS = 16_384;

/** Runs one command with redis-cli, and gives what it printed. */
export async function redisCli(port: number, ...command: string[]): Promise<string> {
  const args = ['-h', HOST, '-p', String(port), ...command];
  const { stdout } = await promisify(execFile)(locate('redis', 'redis-cli'), args);
  return stdout.trim();
}

export function startRedis(extraArgs: string[] = []): Promise<Server> {
  const command = locate('redis', 'redis-server');
  return startDaemon((port) => {
    const folder = mkdtempSync(join(tmpdir(), 'memofold-redis-'));
    return {
      command,
      args: ['--bind', HOST, '--port', String(port), '--dir', folder, '--save', '', ...extraArgs],
      isReady: (output) => output.includes('Ready to accept connections'),
      afterStop: () => rmSync(folder, { recursive: true, force: true }),
    };
  });
}

async function untilHealthy(ports: number[]): Promise<void> {
  const deadline = Date.now() + 30_000;
  for (const port of ports) {
    while (!(await redisCli(port, 'CLUSTER', 'INFO')).includes('cluster_state:ok')) {
      if (Date.now() > deadline) throw new Error(`The Cluster node on port ${port} is not ready`);
      await sleep(100);
    }
  }
}

/** Three masters. A restart keeps their slots and loses their data. */
export async function startRedisCluster(): Promise<ServerGroup> {
  const group = await startGroup(3, () => startRedis(['--cluster-enabled', 'yes']));
  const { ports } = group;
  try {
    for (const [index, port] of ports.entries()) {
      const [first, end] = [index, index + 1].map((n) => Math.floor((n * SLOTS) / ports.length));
      const slots = Array.from({ length: end! - first! }, (_, offset) => String(first! + offset));
      await redisCli(port, 'CLUSTER', 'ADDSLOTS', ...slots);
      for (const earlier of ports.slice(0, index)) {
        await redisCli(port, 'CLUSTER', 'MEET', HOST, String(earlier));
      }
    }
    await untilHealthy(ports);
  } catch (error) {
    await group.stop();
    throw error;
  }
  return { ...group, restart: () => group.restart().then(() => untilHealthy(ports)) };
}
