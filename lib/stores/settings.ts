import { MemoizeError, show } from '../errors';
import { zlib } from './zlib';
import type { Compressor, StoreOptions, StoreSerializer } from './types';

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
const MAX_DELAY = 2 ** 31 - 1;

export const OPTION_NAMES =
  'prefix timeout circuitBreaker serializer compress leaseTtl waitInterval'.split(' ');

export function refuseOption(name: string, expected: string, given: unknown): never {
  throw new MemoizeError(
    'INVALID_OPTION',
    `The store's \`${name}\` must be ${expected}, but it is ${show(given)}.`,
  );
}

/** Checks that `given` is an object with no other properties than `names`. */
export function checkNames(given: unknown, names: readonly string[], label: string): void {
  if (typeof given !== 'object' || given === null || Array.isArray(given)) {
    refuseOption(label, 'an object', given);
  }
  for (const [name, value] of Object.entries(given)) {
    if (value === undefined || names.includes(name)) continue;
    throw new MemoizeError(
      'INVALID_OPTION',
      `${show(name)} is unknown in the store's \`${label}\`. Use ${names.join(', ')}.`,
    );
  }
}

export const hasMethods = (value: unknown, ...names: string[]): boolean =>
  names.every((name) => typeof (value as Record<string, unknown> | null)?.[name] === 'function');

export function wholeNumber(name: string, given: unknown, byDefault: number, min = 1): number {
  if (given === undefined) return byDefault;
  if (Number.isSafeInteger(given) && (given as number) >= min) return given as number;
  return refuseOption(name, `a whole number of at least ${min}`, given);
}

function delay(name: string, given: unknown, byDefault: number): number {
  if (given === undefined) return byDefault;
  if (typeof given === 'number' && given >= 1 && given <= MAX_DELAY) return Math.ceil(given);
  return refuseOption(name, `a number of milliseconds from 1 to ${MAX_DELAY}`, given);
}

/** The parts of an option that may also be switched on or off as a whole. */
function partsOf<T>(label: string, given: boolean | T | undefined, names: string[]): Partial<T> {
  if (given === undefined || typeof given === 'boolean') return {};
  checkNames(given, names, label);
  return given;
}

/** @throws `INVALID_OPTION` */
export function settingsOf(options: StoreOptions = {}): Settings {
  checkNames(options, OPTION_NAMES, 'options');
  const { prefix = 'memofold', serializer, circuitBreaker, compress } = options;
  const breaker = partsOf('circuitBreaker', circuitBreaker, ['errorThreshold', 'probeInterval']);
  const packing = partsOf('compress', compress, ['threshold', 'compressor', 'maxInflatedBytes']);
  const { compressor = zlib } = packing;

  if (typeof prefix !== 'string' || !prefix) refuseOption('prefix', 'a non-empty string', prefix);
  if (serializer !== undefined && !hasMethods(serializer, 'stringify', 'parse')) {
    refuseOption('serializer', '{ stringify, parse } (only memoryStore takes false)', serializer);
  }
  if (!hasMethods(compressor, 'compress', 'decompress') || typeof compressor.name !== 'string') {
    refuseOption('compressor', '{ name, compress, decompress }', compressor);
  }
  return {
    prefix,
    timeout: delay('timeout', options.timeout, 1_000),
    errorThreshold:
      circuitBreaker === false
        ? Infinity
        : wholeNumber('errorThreshold', breaker.errorThreshold, 5),
    probeInterval: delay('probeInterval', breaker.probeInterval, 5_000),
    serializer,
    compressThreshold:
      compress === false ? Infinity : wholeNumber('threshold', packing.threshold, 1_024, 0),
    compressor,
    maxInflatedBytes: wholeNumber('maxInflatedBytes', packing.maxInflatedBytes, 64 * 2 ** 20),
    leaseTtl: delay('leaseTtl', options.leaseTtl, 5_000),
    waitInterval: delay('waitInterval', options.waitInterval, 50),
  };
}
