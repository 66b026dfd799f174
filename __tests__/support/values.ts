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
