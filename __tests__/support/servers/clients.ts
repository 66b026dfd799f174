import { createRequire } from 'node:module';
import { join } from 'node:path';
import { HOST } from './daemon';
import { postgresUrl } from './postgres';

/** By their names in package.json. */
export const REDIS_PACKAGES = ['redis', 'redis5', 'redis4', 'ioredis', 'ioredis5'] as const;

export type RedisPackage = (typeof REDIS_PACKAGES)[number];

// Loaded by name when asked for, so that a child process pays only for the client it uses.
const load = (name: string): any => createRequire(join(process.cwd(), 'package.json'))(name); // eslint-disable-line @typescript-eslint/no-explicit-any

export interface Connected {
  client: ReturnType<typeof load>;
  /** The client's own way to end. */
  end(): Promise<unknown>;
}

/** With the client's default settings and no `error` listener. Several ports are a Cluster. */
export async function connectRedis(
  name: RedisPackage | 'ioredis54' | 'ioredis58' | 'iovalkey',
  ports: number[],
  options: object = {},
): Promise<Connected> {
  const library = load(name);
  const nodes = ports.map((port) => ({ host: HOST, port }));
  if (name.startsWith('io')) {
    const client =
      nodes.length > 1
        ? new library.Cluster(nodes, options)
        : new library.Redis({ ...nodes[0], ...options });
    return { client, end: async () => client.disconnect() };
  }
  const client =
    nodes.length > 1
      ? library.createCluster({ rootNodes: nodes.map((socket) => ({ socket })), ...options })
      : library.createClient({ socket: nodes[0], ...options });
  await client.connect();
  return { client, end: () => client.disconnect() };
}

export function connectPostgres(port: number, options: object = {}): Connected {
  const client = new (load('pg').Pool)({ connectionString: postgresUrl(port), ...options });
  return { client, end: () => client.end() };
}
