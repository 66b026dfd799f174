export { HOST, type Controls, type Server, type ServerGroup } from './daemon';
export { memcachedCommand, startMemcached, type MemcachedGroup } from './memcached';
export { postgresUrl, startPostgres } from './postgres';
export { whatIsMissing, type Software } from './programs';
export { redisCli, startRedis, startRedisCluster } from './redis';
export { describeWith, useServer } from './suite';
