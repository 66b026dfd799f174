// Caches that are fed ever new keys, and must not grow. The clock ticks once for each key, so a
// `ttl` of 10,000 keeps as many entries alive as a `maxSize` of 10,000.

const LIVE = 10_000;

interface Stream {
  title: string;
  options(clock: () => number): object;
  args(index: number): unknown[];
}

export const streams = {
  'steady-lru': {
    title: '`maxSize`, integers',
    options: () => ({ maxSize: LIVE }),
    args: (index) => [index],
  },
  'steady-arguments': {
    title: '`maxSize`, three arguments',
    options: () => ({ maxSize: LIVE }),
    args: (index) => [index, `name ${index}`, true],
  },
  'steady-objects': {
    title: '`maxSize`, objects, a tag each',
    options: () => ({ maxSize: LIVE, tags: (_: unknown, { id }: { id: number }) => [`id:${id}`] }),
    args: (id) => [{ id, fields: ['name'] }],
  },
  'steady-adaptive': {
    title: '`maxSize`, adaptive, strings',
    options: () => ({ maxSize: LIVE, eviction: 'adaptive' }),
    args: (index) => [`name ${index}`],
  },
  'steady-ttl': {
    title: '`ttl`, integers',
    options: (clock) => ({ ttl: LIVE, clock }),
    args: (index) => [index],
  },
} satisfies Record<string, Stream>;

export type StreamName = keyof typeof streams;
