import { nearest } from '../check';
import { MemoizeError } from '../errors';

export function refuseArgument(message: string): never {
  throw new MemoizeError('INVALID_ARGUMENT', message);
}

/** A sentence that leads from a name that is not there to those that are, or else `otherwise`. */
export function suggest(typed: PropertyKey, known: PropertyKey[], otherwise: string): string {
  const names = [...new Set(known.map(String))];
  const meant = nearest(String(typed), names);
  if (meant) return `Did you mean \`${meant}\`?`;
  return names.length > 0 ? `Choose one of ${names.join(', ')}.` : otherwise;
}
