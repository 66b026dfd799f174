import { checkArgument, checkOptions, withMethod } from '../check';
import type { Rule } from '../check';
import { identified } from '../middleware/identified';
import type { Middleware } from '../core/layer';
import { byEventType } from './event-types';
import { guard } from './guard';

/** The part of a hot-shots client that is used. */
export interface StatsdClient {
  increment(stat: string, value: number, tags: Record<string, string>): unknown;
}

/** The options of {@link statsd}. */
export interface StatsdOptions {
  /** What the counters' names start with, before the dot. @default 'memofold' */
  prefix?: string | undefined;
}

const PREFIX: Rule = [
  (value) => typeof value === 'string' && /^[\w-]+(\.[\w-]+)*\.?$/.test(value),
  'letters, digits, hyphens and underscores, with dots between them',
];

/** Each dialect of StatsD gives other punctuation a meaning, so a name keeps hardly any. */
const asTag = (name: string): string => name.replace(/[^\p{L}\p{N}./-]/gu, '_');

/**
 * Counts events as `memofold.hit`, `.miss`, `.store`, `.evict` and `.expire`, tagged `function`
 * and, for a method, `class`. No argument or value is sent.
 *
 * @example
 * memoize(fetchUser, { use: [statsd(new StatsD())] });
 */
export function statsd(client: StatsdClient, options: StatsdOptions = {}): Middleware {
  checkArgument('The client', client, withMethod('increment', 'a hot-shots client'));
  const { prefix = 'memofold' } = checkOptions('statsd()', options, { prefix: PREFIX });
  const counters = byEventType((type) => `${prefix.replace(/\.$/, '')}.${type}`);

  return identified('statsd', (next, cache) => {
    const tags: Record<string, string> = { function: asTag(cache.name || 'anonymous') };
    if (cache.className) tags.class = asTag(cache.className);

    return {
      observe(type, event) {
        guard(cache, () => client.increment(counters[type], 1, tags));
        next.observe(type, event);
      },
    };
  });
}
