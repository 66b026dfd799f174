import { kindOf } from './classify';
import type { Observer, Tokens } from './tokens';
import { sameTokens } from './tokens';

/** Only objects so near the top are remembered: an argument, or what a new wrapper holds. */
const MAX_DEPTH = 4;

/** An object may have shrunk in a way that its outline does not show, so it gets another chance. */
const REFUSALS = 1_000;

const MOST_IN_OUTLINE = 100;

interface Refusal {
  readonly outline: Tokens | undefined;
  left: number;
}

/** What can be seen of an object at little cost: its count, or else its first level. */
function outlineOf(object: object): Tokens {
  const count = kindOf(object)?.countOf?.(object);
  return count === undefined ? Object.values(object) : [count];
}

/** The objects that were too large to key. It takes long to find that out, so they are remembered. */
export class Oversized implements Observer {
  private refusals: WeakMap<object, Refusal> | undefined = undefined;

  enter(object: object): void {
    if (this.refusals === undefined) return;
    const refusal = this.refusals.get(object);
    if (refusal === undefined) return;
    const { outline } = refusal;
    if (refusal.left-- > 0 && (outline === undefined || sameTokens(outline, outlineOf(object))))
      throw new TypeError('it was found to be cyclic, or to have too many values');
    this.refusals.delete(object);
  }

  overflowed(object: object, depth: number): void {
    if (depth > MAX_DEPTH) return;
    const outline = outlineOf(object);
    const isSmall = outline.length <= MOST_IN_OUTLINE;
    (this.refusals ??= new WeakMap()).set(object, {
      outline: isSmall ? outline : undefined,
      left: REFUSALS,
    });
  }
}
