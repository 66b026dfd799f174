/** Any function. */
export type AnyFunction = (...args: never[]) => unknown;

/** A function that returns a promise. */
export type AsyncFunction = (...args: never[]) => PromiseLike<unknown>;

/** `[arguments, result]` for each of a function's last six overloads. */
type Signatures<F> = F extends {
  (...args: infer A1 extends readonly unknown[]): infer R1;
  (...args: infer A2 extends readonly unknown[]): infer R2;
  (...args: infer A3 extends readonly unknown[]): infer R3;
  (...args: infer A4 extends readonly unknown[]): infer R4;
  (...args: infer A5 extends readonly unknown[]): infer R5;
  (...args: infer A6 extends readonly unknown[]): infer R6;
}
  ? [A1, R1] | [A2, R2] | [A3, R3] | [A4, R4] | [A5, R5] | [A6, R6]
  : never;

/** The argument lists that a function takes, over all its overloads. */
export type ArgumentsOf<F> = [...Signatures<F>[0]];

/** Marks a function whose entries hold a `Value` in the place of what it returns. Never set. */
export type Recorded<Value = unknown> = { readonly '~recording': Value };

/** What a function's callers get, over all its overloads. */
export type ReturnOf<F> = Signatures<F>[1];

/** What a function returns, over all its overloads. For a `streamed` one, what its run gives. */
export type ResultOf<F> = F extends Recorded<infer Value> ? Promise<Value> : ReturnOf<F>;

/** What a function returns, resolved. */
export type ValueOf<F> = Awaited<ResultOf<F>>;

type At<List extends unknown[], Index extends number> = List extends unknown
  ? `${Index}` extends keyof List
    ? List[Index]
    : number extends List['length']
      ? List[number] | undefined
      : undefined
  : never;

type IsUnion<T, All = T> = T extends unknown ? ([All] extends [T] ? false : true) : never;

type Merged<Lists extends unknown[]> =
  true extends IsUnion<Lists>
    ? [At<Lists, 0>, At<Lists, 1>, At<Lists, 2>, ...Lists[number][]]
    : Lists;

/**
 * The arguments as a callback gets them. Those of overloads are merged by position, since the
 * compiler would make a callback declare every parameter of a union of lists. A lone signature is
 * taken as it is: TypeScript 5.4 cannot list the overloads of a generic class's method.
 */
export type CallbackArgumentsOf<F> = F extends (
  ...args: infer Last extends readonly unknown[]
) => infer Result
  ? ((...args: Last) => Result) extends F
    ? [...Last]
    : Merged<ArgumentsOf<F>>
  : never;
