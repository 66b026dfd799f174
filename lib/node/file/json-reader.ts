import { setProperty } from '../../data/properties';
import { show } from '../../errors';

// No snapshot comes near these. They keep a damaged file from exhausting the engine.
const MAX_DEPTH = 2_000;
const MAX_ITEMS = 2 ** 25;
const MAX_WORD_LENGTH = 1_000;

/* eslint-disable-next-line no-control-regex -- JSON forbids these in a string */
const STRING_BODY = /[^"\\\0-\x1f]*(?:\\(?:["\\/bfnrt]|u[\da-fA-F]{4})[^"\\\0-\x1f]*)*/y;
const UNFINISHED_ESCAPE = /^(?:\\(?:u[\da-fA-F]{0,3})?)?$/;
const WORD = /[\w.+-]*/y;
const LITERAL = /^(?:-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null)$/;

type Expected = 'a value' | 'a quoted name' | 'a colon' | 'a comma' | 'the end of the file';

interface Container {
  readonly value: unknown[] | Record<string, unknown>;
  readonly closer: ']' | '}';
  /** In an object: the name whose value comes next. */
  name: string;
  size: number;
}

function endOf(pattern: RegExp, text: string, start: number): number {
  pattern.lastIndex = start;
  pattern.test(text);
  return pattern.lastIndex;
}

/**
 * `JSON.parse` for text that comes in chunks, cut anywhere, and may be longer than any string.
 * It throws a `SyntaxError` that names the line.
 */
export class JsonReader {
  readonly #open: Container[] = [];
  #expected: Expected = 'a value';
  #result: unknown;
  #line: number = 1;
  /** The start of a word or an escape that the last chunk cut short. */
  #remainder: string = '';
  /** Inside a string, the part of it that has been read. */
  #string: string | undefined;

  push(chunk: string): void {
    const text = this.#remainder + chunk;
    this.#remainder = '';
    for (let at = 0; at < text.length;) {
      at = this.#string === undefined ? this.#readToken(text, at) : this.#readString(text, at);
    }
  }

  end(): unknown {
    if (this.#string === undefined) this.push(' ');
    if (this.#expected === 'the end of the file') return this.#result;
    if (this.#open.length > 0 || this.#string !== undefined) this.#refuse('it is cut short');
    throw new SyntaxError('it is empty');
  }

  /** Each of these reads from `at`, and returns where it stopped. */
  #readToken(text: string, at: number): number {
    const character = text[at]!;
    switch (character) {
      case '\n':
        this.#line++;
        break;
      case ' ':
      case '\t':
      case '\r':
        break;
      case '"':
        if (this.#expected !== 'a quoted name') this.#expect('a value', character);
        this.#string = '';
        break;
      case ':':
        this.#expect('a colon', character);
        this.#expected = 'a value';
        break;
      case ',':
        this.#expect('a comma', character);
        this.#expectMember();
        break;
      case '[':
      case '{':
        this.#begin(character);
        break;
      case ']':
      case '}':
        this.#finish(character);
        break;
      default:
        return this.#readWord(text, at);
    }
    return at + 1;
  }

  #readWord(text: string, at: number): number {
    const end = endOf(WORD, text, at);
    const word = text.slice(at, end);
    if (word.length > MAX_WORD_LENGTH) this.#unexpected(word);
    if (end === text.length) this.#remainder = word;
    else if (this.#expected === 'a value' && LITERAL.test(word)) this.#add(JSON.parse(word));
    else this.#unexpected(word || text[at]!);
    return end;
  }

  #readString(text: string, at: number): number {
    const end = endOf(STRING_BODY, text, at);
    // The text is parsed even if it has no escape, because a slice would keep its chunk in memory.
    const string = this.#string! + (JSON.parse(`"${text.slice(at, end)}"`) as string);
    if (text[end] !== '"') {
      const rest = text.slice(end, end + '\\uFFFF'.length);
      if (!UNFINISHED_ESCAPE.test(rest)) this.#refuse(`a string is broken at ${show(rest)}`);
      this.#string = string;
      this.#remainder = rest;
      return text.length;
    }
    this.#string = undefined;
    if (this.#expected === 'a value') this.#add(string);
    else {
      this.#open.at(-1)!.name = string;
      this.#expected = 'a colon';
    }
    return end + 1;
  }

  #begin(opener: '[' | '{'): void {
    this.#expect('a value', opener);
    if (this.#open.length === MAX_DEPTH) this.#refuse(`it is over ${MAX_DEPTH} levels deep`);
    const isArray = opener === '[';
    this.#open.push({ value: isArray ? [] : {}, closer: isArray ? ']' : '}', name: '', size: 0 });
    this.#expectMember();
  }

  #finish(closer: ']' | '}'): void {
    const container = this.#open.at(-1);
    const whenEmpty = closer === ']' ? 'a value' : 'a quoted name';
    if (container?.closer !== closer) this.#unexpected(closer);
    this.#expect(container.size === 0 ? whenEmpty : 'a comma', closer);
    this.#open.pop();
    this.#add(container.value);
  }

  #expectMember(): void {
    this.#expected = this.#open.at(-1)!.closer === ']' ? 'a value' : 'a quoted name';
  }

  #add(value: unknown): void {
    const container = this.#open.at(-1);
    this.#expected = container ? 'a comma' : 'the end of the file';
    if (!container) this.#result = value;
    else if (++container.size > MAX_ITEMS) this.#refuse(`a list has over ${MAX_ITEMS} items`);
    else if (Array.isArray(container.value)) container.value.push(value);
    else setProperty(container.value, container.name, value);
  }

  #expect(expected: Expected, found: string): void {
    if (this.#expected !== expected) this.#unexpected(found);
  }

  #unexpected(found: string): never {
    this.#refuse(`JSON needs ${this.#expected} where it has ${show(found)}`);
  }

  #refuse(problem: string): never {
    throw new SyntaxError(`on line ${this.#line}, ${problem}`);
  }
}
