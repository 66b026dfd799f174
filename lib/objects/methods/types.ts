import type { InferFrom, Kept, NeedsPromise } from '../../handle/types/inference';
import type { BaseOptions, StoredOptions } from '../../handle/types/options';
import type { AnyFunction, CallbackArgumentsOf, ResultOf } from '../../calls/signature';
import type {
  AwaitsIn,
  Membership,
  MemoizerTraits,
  NoDefaults,
  Removable,
  Sharing,
} from '../memoizers/options';

type LooseFunction = (...args: unknown[]) => Promise<unknown>;

type Callbacks<F, This, Awaits = true> = BaseOptions<Kept<F, Awaits>, CallbackArgumentsOf<F>, This>;

interface Versioning<F, This> {
  /**
   * Gives a token on each call, or names the instance's method or property that does. A number or a
   * `fingerprint` is a constant.
   */
  version?:
    Exclude<Callbacks<F, This>['version'], string> | (keyof This & string) | (string & {}) | symbol;
}

/**
 * The options for the method `F` of `This`. Only one that returns a promise takes a store.
 * @typeParam Awaits the option `awaitResult`
 */
export type MethodOptions<F = LooseFunction, This = unknown, Awaits = true> = Removable<
  Omit<Callbacks<F, This, Awaits>, 'version'> & Versioning<F, This> & Membership & Sharing
> &
  ([ResultOf<F>] extends [PromiseLike<unknown>]
    ? Removable<StoredOptions>
    : { store?: NeedsPromise | null });

type AwaitResult = boolean | null | undefined;

/** A method as it is, and a getter as a function of no arguments. */
export type AsFunction<Member> = [Member] extends [AnyFunction] ? Member : () => Member;

/** The instances of a class; `never` for any other object. */
export type InstanceOf<Target> = Target extends { prototype: infer Instance }
  ? unknown extends Instance
    ? never
    : Instance
  : never;

/** The names of an object's members, or of a class's statics and its instances' members. */
export type MemberName<Target> =
  | Exclude<keyof Target, 'prototype'>
  | ([InstanceOf<Target>] extends [never] ? never : keyof InstanceOf<Target>);

/** What has the member: the target itself, or else its instances. */
export type HolderOf<Target, Name> = Name extends keyof Target ? Target : InstanceOf<Target>;

/** A member, as the function that is memoized. */
export type MemberOf<Target, Name> = AsFunction<
  HolderOf<Target, Name>[Name & keyof HolderOf<Target, Name>]
>;

/** A decorator's second argument: a context in standard mode, and a name in legacy mode. */
type Place = { readonly kind: 'method' | 'getter' } | string | symbol;

type Decorated<Target, At, Descriptor> = At extends { kind: string }
  ? Target
  : Descriptor extends TypedPropertyDescriptor<infer Member>
    ? unknown extends Member
      ? LooseFunction
      : AsFunction<Member>
    : LooseFunction;

type Receiver<Target, At> = At extends { access: { get(object: infer This): unknown } }
  ? This
  : NoInfer<Target>;

/** The type of {@link memoized}. The options' callbacks take their types from the method. */
export interface MemoizedDecorator<Traits extends MemoizerTraits = NoDefaults> {
  (method: AnyFunction, context: { readonly kind: 'method' | 'getter' }): void;
  (target: object, name: string | symbol, descriptor: PropertyDescriptor): void;
  <
    Target = object,
    At extends Place = Place,
    Descriptor = unknown,
    Awaits extends AwaitResult = undefined,
  >(
    options?: MethodOptions<
      Place extends At ? LooseFunction : Decorated<Target, At, Descriptor>,
      Receiver<Target, At>,
      AwaitsIn<Traits, Awaits>
    > &
      InferFrom<{ awaitResult: Awaits }, Awaits> &
      Traits['options'],
  ): (target: Target, place: At, descriptor?: Descriptor) => void;
}

/** The type of {@link memoizeMethod}. */
export type MemoizeMethod<Traits extends MemoizerTraits = NoDefaults> = <
  Target extends object,
  Name extends MemberName<Target>,
  Awaits extends AwaitResult = undefined,
>(
  target: Target,
  name: Name,
  options?: MethodOptions<
    MemberOf<Target, Name>,
    HolderOf<Target, Name>,
    AwaitsIn<Traits, Awaits>
  > &
    InferFrom<{ awaitResult: Awaits }, Awaits> &
    Traits['options'],
) => () => void;

/** Which members `memoizeAll` takes. */
export interface MemberSelection<Name = string | symbol> {
  /** These and no others. @default all */
  only?: readonly Name[] | undefined;
  /** All but these. @default [] */
  except?: readonly Name[] | undefined;
  /** Also those whose names start with `_`. @default false */
  includePrivate?: boolean | undefined;
}

/** The type of {@link memoizeAll}. */
export type MemoizeAll<Traits extends MemoizerTraits = NoDefaults> = <Target extends object>(
  target: Target,
  options?: MemberSelection<MemberName<Target> | (string & {})> &
    Omit<
      MethodOptions<
        LooseFunction,
        [InstanceOf<Target>] extends [never] ? Target : InstanceOf<Target>
      >,
      'cache'
    > & { cache?: null } & Traits['options'],
) => () => void;
