// The limits of tagged JSON: docs/snapshots.md states them.
const MAX_PARTS = 10_000_000;
const MAX_REPEATED_PARTS = 2_000_000;
const MAX_REPEATED_CHARACTERS = 32_000_000;

/** Repeats are looked for only past this many parts or characters, so that most values pay nothing. */
const SMALL = 200_000;

/** Text this short takes little more room than a reference to it. */
const SHORT = 16;

/** JSON writes each of these as six characters. */
// eslint-disable-next-line no-control-regex
const ESCAPED = /[\0-\x07\x0b\x0e-\x1f\p{Surrogate}]/u;

function refuse(limit: number, what: string): never {
  throw new TypeError(`it is over ${limit} ${what}`);
}

/**
 * Bounds one walk that writes a value out. A shared part is written each time that it appears, so a
 * small value can unfold past any heap. What appears only once is in memory already.
 */
export class Unfolding {
  /** Whether the walk is inside an object that it has written before. */
  isInRepeat = false;
  #parts = 0;
  #characters = 0;
  #repeatedParts = 0;
  #repeatedCharacters = 0;
  #seen: Set<object | string> | undefined;

  count(part: unknown): void {
    if (++this.#parts > MAX_PARTS) refuse(MAX_PARTS, 'values');
    if (this.isInRepeat) this.#countRepeated();
    if (typeof part === 'string') this.text(part);
  }

  text(text: string): string {
    if ((this.#characters += text.length) <= SMALL) return text;
    if (this.isInRepeat || (text.length > SHORT && this.#wasSeen(text))) {
      this.#repeatedCharacters += text.length * (ESCAPED.test(text) ? 6 : 1);
      if (this.#repeatedCharacters > MAX_REPEATED_CHARACTERS)
        refuse(MAX_REPEATED_CHARACTERS, 'characters of repeated text');
    }
    return text;
  }

  /** Gives what `isInRepeat` must be set back to when the object has been written. */
  enter(object: object): boolean {
    const { isInRepeat } = this;
    if (!isInRepeat && this.#parts > SMALL && this.#wasSeen(object)) {
      this.isInRepeat = true;
      this.#countRepeated();
    }
    return isInRepeat;
  }

  #countRepeated(): void {
    if (++this.#repeatedParts > MAX_REPEATED_PARTS) refuse(MAX_REPEATED_PARTS, 'repeated values');
  }

  #wasSeen(part: object | string): boolean {
    const seen = (this.#seen ??= new Set());
    return seen.size === seen.add(part).size;
  }
}
