import { digest } from '../format/keys';

// The log of a space's latest tag resets is a stored format: docs/store-protocol.md defines it.

const PRINT_LENGTH = 8;
const LOGGED_TAGS = 256;

const printOf = (tag: string): string => digest(JSON.stringify(tag)).slice(0, PRINT_LENGTH);

function parseLog(log: string): { id: string; count: number; prints: string } {
  const [id = '', count = 0, prints = ''] = log.split(' ');
  return { id, count: Number(count), prints };
}

/** The log, with a reset of `tags` entered. */
export function withReset(log: string, tags: readonly string[]): string {
  const { id, count, prints } = parseLog(log);
  const added = tags.slice(0, LOGGED_TAGS).map(printOf).join('');
  return `${id} ${count + tags.length} ${(added + prints).slice(0, LOGGED_TAGS * PRINT_LENGTH)}`;
}

/** Whether one of `tags` may have been reset between two readings of the log. */
export function wasReset(tags: readonly string[], before: string, after: string): boolean {
  const [then, now] = [parseLog(before), parseLog(after)];
  const length = (now.count - then.count) * PRINT_LENGTH;
  if (now.id !== then.id || length < 0 || length > now.prints.length) return true;
  const since = now.prints.slice(0, length);
  return length > 0 && tags.some((tag) => since.includes(printOf(tag)));
}
