import { MemoizeError, show } from '../errors';

/** A star, or a test of one character. */
type Part = '*' | ((character: string) => boolean);

/** An escaped character, a class, or any other character. */
const TOKEN = /\\(.)|\[([!^]?)((?:\\.|[^\]\\])+)\]|./gsu;
const CLASS_MEMBER = /\\?(.)(?:-\\?(.))?/gsu;

const codeOf = (character: string): number => character.codePointAt(0)!;

function classOf(members: string, isNegated: boolean): Part {
  const ranges = Array.from(members.matchAll(CLASS_MEMBER), ([, from, to = from]) => ({
    from: codeOf(from!),
    to: codeOf(to!),
  }));
  return (character) => {
    const code = codeOf(character);
    return ranges.some(({ from, to }) => from <= code && code <= to) !== isNegated;
  };
}

function partsOf(glob: string): Part[] {
  return Array.from(glob.matchAll(TOKEN), ([token, escaped, negation, members]): Part => {
    if (members !== undefined) return classOf(members, negation !== '');
    if (token === '*') return '*';
    if (token === '?') return () => true;
    if (token === '[' || token === '\\') {
      const message = `The glob ${show(glob)} has an unfinished ${token}. Put a backslash before it to match the character itself.`;
      throw new MemoizeError('INVALID_ARGUMENT', message);
    }
    return (character) => character === (escaped ?? token);
  });
}

/**
 * A test of whole texts against a glob. Only the last star is ever gone back to, so no pattern
 * takes exponential time, as its RegExp could.
 * @throws `INVALID_ARGUMENT`
 */
export function globMatcher(glob: string): (text: string) => boolean {
  const parts = partsOf(glob);
  return (text) => {
    const characters = [...text];
    let star: { next: number; at: number } | undefined;
    let next = 0;
    for (let at = 0; at < characters.length;) {
      const part = parts[next++];
      if (part === '*') star = { next, at };
      else if (part?.(characters[at]!)) at++;
      else if (star) [next, at] = [star.next, ++star.at];
      else return false;
    }
    return parts.slice(next).every((part) => part === '*');
  };
}
