// A stored key names a class only by its name, which a minifier may give to many. So the first class
// to make keys of a form claims that form for good, and any other's keys also hold the class itself.
// A form is a name, and the tag that the value of `[cacheKey]()` starts with, if any.

interface Claim {
  readonly owner: number;
  /** Whether another class has made keys of this form too. */
  isContested: boolean;
}

/** A value may start with an id that only looks like a tag. Past this many, new ones count as none. */
const MOST_TAGS = 256;
const LONGEST_TAG = 64;

const claimsByName = new Map<unknown, Map<string, Claim>>();

/** Numbers stand for the classes, so that no claim keeps one alive. */
const numbers = new WeakMap<object, number>();
let lastNumber = 0;

/** 'User' for `['User', 1]`, `'User:1'` and `{ type: 'User', id: 1 }`. */
function tagOf(value: unknown): string {
  if (typeof value === 'string') return /^[a-z]{1,64}(?=[:/#|_ ])/i.exec(value)?.[0] ?? '';
  if (typeof value !== 'object' || value === null) return '';
  const record = value as Partial<Record<0 | 'type' | 'kind' | 'tag' | '__typename', unknown>>;
  const tag = Array.isArray(value)
    ? record[0]
    : (record.type ?? record.kind ?? record.tag ?? record.__typename);
  return typeof tag === 'string' && tag.length <= LONGEST_TAG ? tag : '';
}

function tagAmong(claims: Map<string, Claim>, value: unknown): string {
  const tag = tagOf(value);
  return claims.size < MOST_TAGS || claims.has(tag) ? tag : '';
}

/** Whether keys of this form are this class's. The answer for a class and a value never changes. */
export function claimForm(type: object, name: unknown, value: unknown): boolean {
  const claims = claimsByName.get(name) ?? new Map<string, Claim>();
  if (claims.size === 0) claimsByName.set(name, claims);
  if (!numbers.has(type)) numbers.set(type, ++lastNumber);
  const owner = numbers.get(type)!;
  const tag = tagAmong(claims, value);
  const claim = claims.get(tag);
  if (claim === undefined) claims.set(tag, { owner, isContested: false });
  else if (claim.owner !== owner) claim.isContested = true;
  return claim === undefined || claim.owner === owner;
}

/** The part of a `CacheKey` that is stored. */
interface Stored {
  readonly className: unknown;
  readonly value: unknown;
}

/** The same object for all keys of one form. Nothing if no class has made such a key here. */
export function formOf({ className, value }: Stored): Claim | undefined {
  const claims = claimsByName.get(className);
  return claims?.get(tagAmong(claims, value));
}

/** Whether a stored key of this form could be of either of two classes. */
export const isContested = (key: Stored): boolean => formOf(key)?.isContested ?? false;

export const ambiguityOf = ({ className }: Stored): string =>
  `two classes are named ${JSON.stringify(className)}, so have the [cacheKey]() of each ` +
  "return a tag of its own, as in ['User', id]";
