import { CacheKey } from './cache-key';

export type State = number | string | Uint8Array;

/**
 * A kind of object that is handled by value. It says how one comes apart, into a state, items and
 * properties, and how it is put together. Keys, copies, sizes and tagged JSON are all written
 * against this, so a kind added to `KINDS` works in each.
 */
export interface Kind<T extends object = object> {
  /** The constructor's name, and the tag in stored data. */
  readonly name: string;
  /** The name of the class that it extends, if any. */
  readonly parent?: string;
  /** Throws or returns false for an object that merely has the right prototype. */
  brand?(value: T): unknown;
  readonly stateType?: 'number' | 'string' | 'bytes';
  /** Bytes may be a view on the value's own memory. */
  state?(value: T): State;
  /** How many values it holds, known before they are listed. */
  count?(value: T): number;
  items?(value: T): readonly unknown[];
  /** Its enumerable string keys, apart from those that its state or items cover. */
  names?(value: T): string[];
  /** Whether the runtime keeps its own workings under this symbol, which then does not count. */
  isInternal?(symbol: symbol): boolean;
  /** Makes one with no items. Bytes are the new value's to keep. */
  create(state: never): T;
  fill?(target: T, items: readonly unknown[]): void;
}

/** Listing a view's keys costs far more than reading its bytes, so long ones are not searched. */
const LONGEST_SEARCHED_VIEW = 4096;

const hasTag = (value: object, name: string): boolean =>
  (value as { [Symbol.toStringTag]?: unknown })[Symbol.toStringTag] === name;

/** `Object.values` goes first because `Object.keys` makes a string of every index. */
const namesAfterIndices = (list: ArrayLike<unknown>): string[] =>
  Object.values(list).length === list.length ? [] : Object.keys(list).slice(list.length);

/** Looked up on use: some runtimes lack `Buffer` or `Float16Array`. */
const globalNamed = <T>(name: string): T => (globalThis as Record<string, unknown>)[name] as T;

const view = (name: string, create?: (bytes: Uint8Array) => Uint8Array): Kind<Uint8Array> => ({
  name,
  parent: create ? 'Uint8Array' : 'TypedArray',
  brand: (value) => ArrayBuffer.isView(value) && name in globalThis,
  stateType: 'bytes',
  state: (value) => new Uint8Array(value.buffer, value.byteOffset, value.byteLength),
  names: (value) => (value.length > LONGEST_SEARCHED_VIEW ? [] : namesAfterIndices(value)),
  create:
    create ?? ((bytes: Uint8Array) => new (globalNamed<typeof Uint8Array>(name))(bytes.buffer)),
});

const address = (name: string): Kind<URL | URLSearchParams> => ({
  name,
  brand: (value) => hasTag(value, name) && typeof value.toString() === 'string',
  stateType: 'string',
  state: (value) => value.toString(),
  // Deno has such symbols, and makes them enumerable.
  isInternal: (symbol) => Object.hasOwn(new (globalNamed<typeof URL>(name))('a:'), symbol),
  create: (text: string) => new (globalNamed<typeof URL>(name))(text),
});

export const OBJECT: Kind = { name: 'Object', create: () => ({}) };

export const NULL_OBJECT: Kind = {
  name: 'NullObject',
  create: () => Object.create(null) as object,
};

export const CACHE_KEY: Kind = {
  name: 'CacheKey',
  brand: () => false,
  create: () => new CacheKey(),
};

export const ARRAY: Kind<unknown[]> = {
  name: 'Array',
  brand: Array.isArray,
  count: (value) => value.length,
  items: (value) => value,
  names: namesAfterIndices,
  create: () => [],
  fill(target, items) {
    for (const item of items) target.push(item);
  },
};

/** Its elements are properties, so its cost follows what it holds rather than its length. */
export const SPARSE_ARRAY: Kind<unknown[]> = {
  name: 'SparseArray',
  brand: () => false,
  stateType: 'number',
  state: (value) => value.length,
  count: (value) => value.length,
  create(length: number) {
    // `new Array(length)` would reserve memory for every hole.
    const array: unknown[] = [];
    array.length = 2 ** 32 - 1;
    array.length = length;
    return array;
  },
};

export const KINDS: readonly Kind[] = [
  OBJECT,
  NULL_OBJECT,
  CACHE_KEY,
  ARRAY,
  SPARSE_ARRAY,
  {
    name: 'Date',
    brand: (value) => Date.prototype.getTime.call(value),
    stateType: 'number',
    state: (value) => Date.prototype.getTime.call(value),
    create: (time: number) => new Date(time),
  } satisfies Kind<Date>,
  {
    name: 'RegExp',
    brand: (value) => Reflect.get(RegExp.prototype, 'source', value),
    stateType: 'string',
    // `lastIndex` decides what a global or sticky expression matches next.
    state: ({ source, flags, lastIndex }) => `/${source}/${flags}${lastIndex || ''}`,
    create(text: string) {
      const [, source, flags, lastIndex] = /^\/(.*)\/([a-z]*)([^/a-z][^/]*)?$/s.exec(text)!;
      return Object.assign(new RegExp(source!, flags), { lastIndex: Number(lastIndex ?? 0) });
    },
  } satisfies Kind<RegExp>,
  {
    name: 'Map',
    brand: (value) => Reflect.get(Map.prototype, 'size', value),
    count: (value) => value.size * 2,
    items: (value) => [...value].flat(),
    create: () => new Map(),
    fill(target, items) {
      if (items.length % 2 !== 0) throw new RangeError('a key of a Map has no value');
      for (let index = 0; index < items.length; index += 2) {
        target.set(items[index], items[index + 1]);
      }
    },
  } satisfies Kind<Map<unknown, unknown>>,
  {
    name: 'Set',
    brand: (value) => Reflect.get(Set.prototype, 'size', value),
    count: (value) => value.size,
    items: (value) => [...value],
    create: () => new Set(),
    fill(target, items) {
      for (const item of items) target.add(item);
    },
  } satisfies Kind<Set<unknown>>,
  {
    name: 'ArrayBuffer',
    brand: (value) => Reflect.get(ArrayBuffer.prototype, 'byteLength', value),
    stateType: 'bytes',
    state: (value) => new Uint8Array(value),
    create: (bytes: Uint8Array) => bytes.buffer,
  } satisfies Kind<ArrayBufferLike>,
  address('URL'),
  address('URLSearchParams'),
  view('Buffer', (bytes) => globalNamed<typeof Buffer>('Buffer').from(bytes.buffer)),
  ...'Int8 Uint8 Uint8Clamped Int16 Uint16 Int32 Uint32 Float16 Float32 Float64 BigInt64 BigUint64'
    .split(' ')
    .map((element) => view(`${element}Array`)),
];

export const KINDS_BY_NAME: ReadonlyMap<unknown, Kind> = new Map(
  KINDS.map((kind) => [kind.name, kind]),
);
