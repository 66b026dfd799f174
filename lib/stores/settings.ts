import { BOOLEAN, COUNT, OPTIONS, TEXT, checkOptions, either } from '../check';
import type { Rule, Rules } from '../check';
import type { Compressor, StoreOptions, StoreSerializer } from './types';
import { zlib } from './format/zlib';

/** {@link StoreOptions}, checked and with every default filled in. */
export interface Settings {
  readonly prefix: string;
  readonly timeout: number;
  /** `Infinity` when the breaker is off. */
  readonly errorThreshold: number;
  readonly probeInterval: number;
  /** `false` keeps values by reference. */
  readonly serializer: StoreSerializer | false | undefined;
  /** `Infinity` when compression is off. */
  readonly compressThreshold: number;
  readonly compressor: Compressor;
  readonly maxInflatedBytes: number;
  readonly leaseTtl: number;
  readonly waitInterval: number;
}

/** A timer set for longer fires at once. */
export const MAX_DELAY = 2 ** 31 - 1;

export const hasMethods = (value: unknown, ...names: string[]): boolean =>
  names.every((name) => typeof (value as Record<string, unknown> | null)?.[name] === 'function');

const DELAY: Rule = [
  (value) => typeof value === 'number' && value >= 1 && value <= MAX_DELAY,
  `a number of milliseconds, from 1 to ${MAX_DELAY}`,
];

export const SERIALIZER: Rule = [
  (value) => hasMethods(value, 'stringify', 'parse'),
  'an object with `stringify` and `parse`',
];

export const STORE_RULES: Rules = {
  prefix: TEXT,
  timeout: DELAY,
  circuitBreaker: either(BOOLEAN, OPTIONS),
  serializer: SERIALIZER,
  compress: either(BOOLEAN, OPTIONS),
  leaseTtl: DELAY,
  waitInterval: DELAY,
};

const BREAKER_RULES: Rules = { errorThreshold: COUNT, probeInterval: DELAY };

const COMPRESS_RULES: Rules = {
  threshold: [(value) => value === 0 || COUNT[0](value), 'a whole number of bytes'],
  compressor: [
    (value) => hasMethods(value, 'compress', 'decompress') && TEXT[0]((value as Compressor).name),
    'an object with `name`, `compress` and `decompress`',
  ],
  maxInflatedBytes: COUNT,
};

/** The parts of an option that may also be switched on or off as a whole. */
const partsOf = <T extends object>(
  name: string,
  given: T | boolean | undefined,
  rules: Rules,
): Partial<T> => (typeof given === 'object' ? checkOptions(`\`${name}\``, given, rules) : {});

/** @throws `INVALID_OPTION` */
export function settingsOf(options: StoreOptions = {}): Settings {
  const { circuitBreaker, compress } = checkOptions('a store', options, STORE_RULES);
  const breaker = partsOf('circuitBreaker', circuitBreaker, BREAKER_RULES);
  const packing = partsOf('compress', compress, COMPRESS_RULES);
  return {
    prefix: options.prefix ?? 'memofold',
    timeout: Math.ceil(options.timeout ?? 1_000),
    errorThreshold: circuitBreaker === false ? Infinity : (breaker.errorThreshold ?? 5),
    probeInterval: breaker.probeInterval ?? 5_000,
    serializer: options.serializer,
    compressThreshold: compress === false ? Infinity : (packing.threshold ?? 1_024),
    compressor: packing.compressor ?? zlib,
    maxInflatedBytes: packing.maxInflatedBytes ?? 64 * 2 ** 20,
    leaseTtl: Math.ceil(options.leaseTtl ?? 5_000),
    waitInterval: options.waitInterval ?? 50,
  };
}
