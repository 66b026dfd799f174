import { createHash } from 'node:crypto';
import { messageOf } from '../../../errors';
import type { Link } from './link';

/** Gives each key's value and remaining lifetime, as of one instant. An absent key has -2. */
export const TIMED_READ = `
local reply = {}
for i, key in ipairs(KEYS) do
  local value = redis.call('MGET', key)[1]
  reply[2 * i - 1] = value or ''
  reply[2 * i] = value and redis.call('PTTL', key) or -2
end
return reply`;

/**
 * Takes an operation, a stamp, a value and a lifetime for each key, and gives 1 for each change that
 * applied. A key of another type than string counts as absent, as it does for MGET.
 */
export const WRITE = `
local reply = {}
for i, key in ipairs(KEYS) do
  local op, stamp, value, ttl = unpack(ARGV, 4 * i - 3, 4 * i)
  local applies = redis.call('TYPE', key).ok == 'string'
  if op == 'set' then applies = true
  elseif op == 'add' then applies = not applies
  elseif applies and stamp ~= '' then applies = redis.call('GETRANGE', key, 0, #stamp - 1) == stamp
  end
  reply[i] = applies and 1 or 0
  if not applies then
  elseif op == 'delete' then redis.call('DEL', key)
  elseif op == 'touch' and ttl == 'none' then redis.call('PERSIST', key)
  elseif op == 'touch' then redis.call('PEXPIRE', key, ttl)
  elseif ttl == 'none' then redis.call('SET', key, value)
  elseif ttl == 'keep' then redis.call('SET', key, value, 'KEEPTTL')
  else redis.call('SET', key, value, 'PX', ttl)
  end
end
return reply`;

export type Script = (keys: readonly string[], args?: string[]) => Promise<unknown[]>;

/** Runs a script by its digest, and sends its text to a server that has not seen it or forgot it. */
export function script(link: Link, source: string): Script {
  const digest = createHash('sha1').update(source).digest('hex');
  return (keys, args) => {
    const count = String(keys.length);
    return link.send(['evalsha', digest, count], keys, args).catch((error: unknown) => {
      if (!messageOf(error).startsWith('NOSCRIPT')) throw error;
      return link.send(['eval', source, count], keys, args);
    }) as Promise<unknown[]>;
  };
}
