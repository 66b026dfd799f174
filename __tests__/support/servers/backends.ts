import type { Controls, Server, ServerGroup } from './daemon';
import { startMemcached } from './memcached';
import { startPostgres } from './postgres';
import type { Software } from './programs';
import { startRedis, startRedisCluster } from './redis';
import type { Target } from './stores';

export interface Running extends Controls {
  readonly target: Target;
}

export interface Backend {
  readonly title: string;
  readonly software: Software;
  start(): Promise<Running>;
}

function backend(
  title: string,
  software: Software,
  client: Target['client'],
  launch: () => Promise<Server | ServerGroup>,
): Backend {
  return {
    title,
    software,
    async start() {
      const server = await launch();
      const ports = 'ports' in server ? server.ports : [server.port];
      return Object.assign(server, { target: { client, ports } });
    },
  };
}

/** One of each kind of server, with a client for it. */
export const BACKENDS = {
  redis: backend('Redis', 'redis', 'redis', startRedis),
  cluster: backend('Redis Cluster', 'redis', 'ioredis', startRedisCluster),
  memcached: backend('memcached', 'memcached', 'memcached', startMemcached),
  postgres: backend('Postgres', 'postgres', 'pg', startPostgres),
};
