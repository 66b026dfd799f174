import { isObject } from '../../data/properties';
import type { Method } from '../../calls/original';
import type { OptionSet } from '../memoizers/inheritance';
import type { MemoizerState } from '../memoizers/config';
import { checkOptionSet, methodRules } from '../memoizers/rules';
import { refuseArgument } from '../refuse';
import { chainOf, definitionAt } from './lookup';
import type { Descriptor } from './lookup';
import { MethodDefinition } from './definition';
import type { MemoizedDecorator } from './types';

/**
 * Gives a method or getter a cache for each instance, made on first use. It serves as a standard
 * and as a legacy decorator, with or without options.
 *
 * @example
 * class Repo {
 *   \@memoized({ ttl: 60_000 }) find(id: number) { … }
 *   \@memoized get config() { … }
 * }
 * memoOf(repo, 'find').reset(42);
 */
export const memoized = ((...args: unknown[]) => decorate(undefined, args)) as MemoizedDecorator;

/** @param args what a decorator is called with, or else its options */
export function decorate(memoizer: MemoizerState | undefined, args: unknown[]): unknown {
  if (args.length > 1 || typeof args[0] === 'function') return apply(memoizer, {}, args);
  const given = checkOptionSet('@memoized', args[0], methodRules(), memoizer?.extensionOptions);
  return (...applied: unknown[]) => apply(memoizer, given, applied);
}

function apply(memoizer: MemoizerState | undefined, given: OptionSet, args: unknown[]): unknown {
  const [target, place, descriptor] = args;
  const create: Create = (key, original) =>
    new MethodDefinition(memoizer, key, original as Method, [given]);
  if (isObject(place)) return standard(create, target, place as DecoratorContext);
  return legacy(create, target as object, place as string | symbol | undefined, descriptor);
}

type Create = (key: string | symbol, original: unknown) => MethodDefinition;

function refuse(kind: string, name: unknown): never {
  const remedy =
    kind === 'class'
      ? 'For all the methods of a class use memoizeAll(), and for a function memoize().'
      : 'Make it a method or a getter, or wrap a function in memoize().';
  const subject = kind === 'class' ? 'a class or function' : `the ${kind} \`${String(name)}\``;
  refuseArgument(`@memoized takes a method or a getter, but got ${subject}. ${remedy}`);
}

function standard(create: Create, original: unknown, context: DecoratorContext): Method {
  if (context.kind !== 'method' && context.kind !== 'getter') refuse(context.kind, context.name);
  const { name, static: isStatic } = context;
  const definition = create(name, original);
  const known = new WeakSet<object>();

  context.addInitializer(function (this: unknown) {
    if (isStatic) return definition.attachTo(this as object);
    const prototype = Object.getPrototypeOf(this) as object | null;
    if (prototype === null || known.has(prototype)) return;
    known.add(prototype);
    const holder = chainOf(prototype).find((each) => definitionAt(each, name) === definition);
    definition.attachTo(holder ?? prototype);
  });
  definition.addToMemoizer();
  return definition.method;
}

function legacy(
  create: Create,
  holder: object,
  key: string | symbol | undefined,
  given: unknown,
): Descriptor {
  if (typeof given === 'number') refuse('parameter of', key ?? 'constructor');
  if (key === undefined) refuse('class', key);
  const descriptor = (given ?? {}) as Descriptor;
  const side = descriptor.get ? 'get' : 'value';
  if (typeof descriptor[side] !== 'function') refuse(descriptor.set ? 'setter' : 'field', key);
  const definition = create(key, descriptor[side]);
  definition.attachTo(holder);
  definition.addToMemoizer();
  // The descriptor is changed in place, because some callers ignore what a decorator returns.
  // NestJS's applyDecorators() is one.
  Reflect.set(descriptor, side, definition.method);
  return { ...descriptor, [side]: definition.method };
}
