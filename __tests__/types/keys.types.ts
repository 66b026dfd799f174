import { byReference, createMemoizer, defineKind, memoize, weakKeys } from 'memofold';
import { createCache } from 'memofold/cache';

declare class Decimal {
  static isDecimal(this: void, value: unknown): value is Decimal;
  constructor(value: number | string);
  times(factor: number): Decimal;
  toFixed(): string;
}

// The value's type comes from `is`, and the data's from `encode`.
const decimal = defineKind({
  name: 'Decimal',
  is: Decimal.isDecimal,
  encode: (value) => value.toFixed(),
  decode: (text) => new Decimal(text.trim()),
});

defineKind({
  name: 'Decimal',
  is: Decimal.isDecimal,
  // @ts-expect-error -- it must return what `decode` takes
  encode: (value) => value.toFixed(),
  decode: (count: number) => new Decimal(count),
});

const double = (amount: Decimal): Decimal => amount.times(2);
memoize(double, { use: [decimal, weakKeys()] })(new Decimal(1)).toFixed();
createMemoizer({ use: [decimal] }).memoize(double, { key: (amount) => [byReference(amount)] });
createCache({ kinds: [decimal] });

// @ts-expect-error -- other middleware is no kind
createCache({ kinds: [weakKeys()] });
// @ts-expect-error -- a primitive has no identity
byReference(1);
