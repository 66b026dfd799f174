import { BOOLEAN, CALLBACK, checkOptions, DURATION, either, flavourOf } from '../check';
import { refuseOption, TAGS, TEXT } from '../check';
import type { Aliases, Rule, Rules } from '../check';
import { OPTION_RULES } from '../handle/option-rules';
import type { DefinedKind } from '../middleware/keys';
import { stampedeSettings } from '../middleware/stampede';
import type { StampedeSettings } from '../middleware/stampede';
import type { FetchOptions, Lifetime, LockOptions } from './types';

/** The options of any method. */
export type CallOptions = FetchOptions & LockOptions;

/** A date of this century in seconds, as tokens carry it, would pass for early 1970 and never hit. */
const isInSeconds = (time: number): boolean =>
  time >= 1e9 && time < Math.min(1e10, Date.now() / 100);

const MOMENT: Rule = [
  (value) =>
    ['Date', 'Number'].includes(flavourOf(value)) &&
    !Number.isNaN(Number(value)) &&
    !isInSeconds(Number(value)),
  'a valid Date, or milliseconds (not seconds) since 1970',
];
const FLAGS: Rule = [
  (value) => typeof value === 'number' && value >>> 0 === value,
  'a whole number from 0 to 4294967295',
];
const VERSION: Rule = [(value) => typeof value !== 'function', 'data, such as a number or a Date'];
const LOCK_TTL: Rule = [
  (value) => Number.isFinite(value) && (value as number) > 0,
  'a finite number of milliseconds above 0',
];
const KINDS: Rule = [
  (value) =>
    Array.isArray(value) &&
    value.every((one?: DefinedKind) => one?.kind?.name) &&
    new Set(value.map(({ id }: DefinedKind) => id)).size === value.length,
  'an array of results of defineKind(), each of another name',
];

const namespace = either(TEXT, CALLBACK);
const { store, stampede, onError } = OPTION_RULES as Record<'store' | 'stampede' | 'onError', Rule>;
const lifetime = { ttl: DURATION, expiresAt: MOMENT };
const policy = { compress: BOOLEAN, skipNull: BOOLEAN, stampede };

export const SCOPE: Rules = { namespace };
export const LOOK: Rules = { namespace, version: VERSION };
export const READ: Rules = { ...LOOK, ...lifetime };
export const ENTRY: Rules = { ...lifetime, tags: TAGS, flags: FLAGS, compress: BOOLEAN };
export const WRITE: Rules = { ...LOOK, ...ENTRY };
export const FETCH: Rules = { ...WRITE, ...policy, force: BOOLEAN };
export const LOCK: Rules = { namespace, ttl: LOCK_TTL, wait: DURATION };
export const CACHE: Rules = { store, ...LOOK, ttl: DURATION, ...policy, kinds: KINDS, onError };

/** What other caches call our options. */
const ALIASES: Aliases = {
  expiresIn: 'ttl',
  maxAge: 'ttl',
  expires: 'ttl',
  skipNil: 'skipNull',
};

/** A private copy of the options that are set. @throws `INVALID_OPTION` */
export function optionsOf<T extends CallOptions>(owner: string, given: T, rules: Rules): T {
  const all = Object.entries(checkOptions(owner, given, rules, ALIASES));
  const options = Object.fromEntries(all.filter(([, value]) => value !== undefined)) as T;
  if (options.tags) options.tags = [...options.tags];
  if (options.expiresAt) options.expiresAt = Number(options.expiresAt);
  if (options.ttl !== undefined && options.expiresAt !== undefined) {
    refuseOption(`${owner} got both \`ttl\` and \`expiresAt\`. Give one of them.`);
  }
  return options;
}

/** The milliseconds that a lifetime has left, which may be below 0, if one is given. */
export const ttlOf = ({ ttl, expiresAt }: Lifetime): number | undefined =>
  expiresAt === undefined ? ttl : Number(expiresAt) - Date.now();

/** @throws `INVALID_OPTION` */
export const stampedeOf = (
  given: FetchOptions['stampede'] = false,
): StampedeSettings | undefined =>
  given === false ? undefined : stampedeSettings(given === true ? {} : given);
