import { createHash } from 'node:crypto';
import stableStringify from 'fast-json-stable-stringify';
import type { Kind } from '../../data/kinds';
import { encode } from '../../data/tagged';
import type { Lineage } from './envelope';

// The layout of keys is a stored format: docs/store-protocol.md defines it.

const MAX_SEGMENT = 36;

/** Without spaces, which memcached refuses, or braces, which choose the node in a Redis Cluster. */
const LITERAL_KEY = /^(?!#)[!-z|~]{1,100}$/;

/** `text` must be well-formed, or two texts would have one UTF-8 form. */
export const digest = (text: string): string =>
  createHash('sha256').update(text).digest('base64url').slice(0, 32);

/** Any text as a short part of a key that holds no separator. Different texts stay different. */
function segment(text: string, unsafe: RegExp = /[^\w.-]/g): string {
  const escaped = /^[ -~]*$/.test(text)
    ? text.replace(unsafe, (character) => `%${character.charCodeAt(0).toString(16)}`)
    : undefined;
  const fits = escaped !== undefined && escaped.length <= MAX_SEGMENT;
  return fits ? escaped : `#${digest(JSON.stringify(text))}`;
}

const keySegment = (key: string): string => (LITERAL_KEY.test(key) ? key : `#${digest(key)}`);

/** A key for an envelope to name, if its address holds only its digest. */
export const unlessSpelled = (key: string): string | undefined =>
  LITERAL_KEY.test(key) ? undefined : key;

/** A prefix keeps its colons, for access rules such as `app:cache:*`. The `@` marks its end. */
const prefixSegment = (prefix: string): string => segment(prefix, /[^\w.:-]/g);

/** What every key of a store starts with, and no key of a store with another prefix. */
export const rootOf = (prefix: string): string => `${prefixSegment(prefix)}:@`;

export const channelOf = (prefix: string): string => `${prefixSegment(prefix)}:resets`;

/** Names a space. A function has a name; a key-value cache has the empty one. */
export const spaceId = (name: string, namespace?: string): string =>
  namespace === undefined ? segment(name) : `${segment(name)}/${segment(namespace)}`;

/** Names the space that holds no entries, but the markers of tags for all functions. */
export const ALL_FUNCTIONS = '~all';

/** Names the copies of a space in a tier whose prefix is not that of the tier behind it. */
export const copiesId = (farPrefix: string, id: string): string =>
  `#${digest(JSON.stringify([farPrefix, id]))}`;

/**
 * The text form of by-value data: equal exactly when the data is.
 * @throws `UNSERIALIZABLE`
 */
export const textOf = (data: unknown, label: string, kinds?: readonly Kind[]): string =>
  stableStringify(encode(data, kinds, label));

/** Tells an entry from the small records around it, by its address. */
export const isEntry = (address: string): boolean => /^[^@]*@[^:]*:e:/.test(address);

/** The tag of a marker in any space, as its address spells it. Nothing for any other address. */
export const tagAt = (address: string): string | undefined =>
  /^[^@]*@[^:]*:t:(.*)/.exec(address)?.[1];

/** The addresses of one space: the keys that a driver sees. */
export class Layout {
  readonly base: string;
  readonly entries: string;
  readonly tags: string;
  readonly generation: string;
  readonly resetLog: string;

  constructor(
    readonly root: string,
    readonly id: string,
  ) {
    this.base = `${root}${id}:`;
    this.entries = `${this.base}e:`;
    this.tags = `${this.base}t:`;
    this.generation = `${this.base}g`;
    this.resetLog = `${this.base}r`;
  }

  entry(key: string): string {
    return this.entries + keySegment(key);
  }

  tag(tag: string): string {
    return this.tags + segment(tag);
  }

  /** The addresses of the tags' markers that an entry names, each with the generation it names. */
  tagMarkers({ tags = [], shared }: Lineage): Map<string, string> {
    const markers = new Map<string, string>();
    for (const [at, [tag, generation]] of tags.entries()) {
      const spelled = segment(tag);
      markers.set(this.tags + spelled, generation);
      if (shared) markers.set(`${this.root}${shared.space}:t:${spelled}`, shared.gens[at]!);
    }
    return markers;
  }

  lock(key: string): string {
    return `${this.base}l:${keySegment(key)}`;
  }

  /** The key that an entry's address spells out, unless it holds a digest. */
  keyAt(address: string): string | undefined {
    return address[this.entries.length] === '#' ? undefined : address.slice(this.entries.length);
  }
}
