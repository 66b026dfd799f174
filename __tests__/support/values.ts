import fc from 'fast-check';

const bytes = fc.uint8Array({ maxLength: 3, max: 2 });
const names = fc.constantFrom('a', 'b', '0', '__proto__', '$memofold', 'constructor', 'toJSON');

/** Drawn from few values, so that pairs are often equal or nearly so. */
const leaf = fc.oneof(
  fc.constantFrom<unknown>(0, -0, 1, '1', 1n, 0.5, NaN, Infinity, -Infinity, 2 ** 31, -(2 ** 31)),
  fc.constantFrom<unknown>(null, undefined, true, false, '', 'a', 'null', 'Date', '\ud800', '\0'),
  fc.constantFrom(0, 1, NaN).map((time) => new Date(time)),
  fc
    .constantFrom(['a', ''], ['a', 'g'], ['/', ''])
    .map(([source, flags]) => new RegExp(source, flags)),
  fc.constantFrom('a=1', 'a=2').map((query) => new URLSearchParams(query)),
  fc.constantFrom('a', 'b').map((path) => new URL(`https://example.com/${path}`)),
  bytes.map((array) => Uint8Array.from(array)),
  bytes.map((array) => Int16Array.from(array)),
  bytes.map((array) => Buffer.from(array)),
  bytes.map((array) => Uint8Array.from(array).buffer),
);

function withProperties<T extends object>(target: T, properties: [string, unknown][]) {
  for (const [name, value] of properties) {
    Object.defineProperty(target, name, {
      value,
      enumerable: true,
      writable: true,
      configurable: true,
    });
  }
  return target;
}

/** Any value that is compared by value and can be stored. */
export const anyValue = fc.letrec((tie) => {
  const few = <T>(item: fc.Arbitrary<T>) => fc.array(item, { maxLength: 2 });
  const properties = few(fc.tuple(names, tie('value')));
  return {
    value: fc.oneof(
      { maxDepth: 3 },
      { arbitrary: leaf, weight: 6 },
      few(tie('value')),
      fc.sparseArray(tie('value'), { maxLength: 3 }),
      fc.tuple(few(tie('value')), properties).map(([list, extra]) => withProperties(list, extra)),
      properties.map((list) => withProperties({}, list)),
      properties.map((list) => withProperties(Object.create(null), list)),
      few(fc.tuple(tie('value'), tie('value'))).map((pairs) => new Map(pairs)),
      few(tie('value')).map((items) => new Set(items)),
    ),
  };
}).value;

/** Text that is the same exactly for equal values. It shares no code with the library. */
export function fingerprint(value: unknown): string {
  if (Object.is(value, -0)) return '-0';
  if (typeof value !== 'object' || value === null)
    return `${typeof value}${JSON.stringify(String(value))}`;
  const tag = Buffer.isBuffer(value)
    ? 'Buffer'
    : Object.prototype.toString.call(value).slice(8, -1);
  const contents =
    {
      Array: () => (value as unknown[]).length,
      Date: () => (value as Date).getTime(),
      Map: () => [...(value as Set<unknown>)].map(fingerprint),
      Set: () => [...(value as Set<unknown>)].map(fingerprint),
      ArrayBuffer: () => new Uint8Array(value as ArrayBuffer).join(),
      Object: () => Object.getPrototypeOf(value) === null,
    }[tag] ?? (() => JSON.stringify(String(value)));
  const properties = Object.entries(value).map(([name, part]) => `${name}:${fingerprint(part)}`);
  return `${tag}(${contents()}){${properties.sort()}}`;
}

const TYPED_ARRAYS = [
  ...[Int8Array, Uint8Array, Uint8ClampedArray, Int16Array, Uint16Array, Int32Array, Uint32Array],
  ...[Float32Array, Float64Array, BigInt64Array, BigUint64Array],
];

/** One value of every kind that is compared by value, and a way to change it in place. */
export const MUTABLE_KINDS: { name: string; make(): object; change(value): unknown }[] = [
  { name: 'object', make: () => ({ page: 1 }), change: (value) => value.page++ },
  { name: 'null object', make: () => Object.create(null), change: (value) => (value.page = 2) },
  { name: 'array', make: () => [1], change: (value) => value.push(2) },
  { name: 'sparse array', make: () => new Array(3), change: (value) => (value[1] = 2) },
  { name: 'Date', make: () => new Date(1), change: (value) => value.setTime(2) },
  { name: 'RegExp', make: () => /a/g, change: (value) => value.test('aa') },
  { name: 'Map', make: () => new Map([[1, 1]]), change: (value) => value.set(1, 2) },
  { name: 'Set', make: () => new Set([1]), change: (value) => value.add(2) },
  { name: 'URL', make: () => new URL('a:b'), change: (value) => (value.hash = 'c') },
  {
    name: 'URLSearchParams',
    make: () => new URLSearchParams('a=1'),
    change: (value) => value.set('a', '2'),
  },
  {
    name: 'ArrayBuffer',
    make: () => new ArrayBuffer(2),
    change: (value) => new Uint8Array(value).fill(2),
  },
  { name: 'Buffer', make: () => Buffer.from('ab'), change: (value) => value[0]++ },
  ...TYPED_ARRAYS.map((Type) => ({
    name: Type.name,
    make: () => new Type(2),
    change: (value) => value[0]++,
  })),
];
