import { checkArgument } from '../../check';
import { checkVersion } from '../../version';
import { isReceiver } from './definition';
import type { MethodDefinition } from './definition';
import { findClassName, classOf, DEFINITION, registeredOn } from './registry';

/** A property's descriptor. Its functions are only passed on, so their types need no `this`. */
export type Descriptor = Omit<PropertyDescriptor, 'get' | 'value'> & {
  get?: unknown;
  value?: unknown;
};

export const checkTarget = (target: object): object =>
  checkArgument('The target', target, [isReceiver, 'a class or an object']);

export function checkName(name: unknown): string | symbol {
  const isName = (value: unknown): boolean => /^(string|symbol|number)$/.test(typeof value);
  checkArgument('The name of a method', name, [isName, 'a string or a symbol']);
  return typeof name === 'symbol' ? name : String(name);
}

/** How a message names a target. */
export const describe = (target: object): string => findClassName(target) ?? 'The object';

/** An object and its prototypes, nearest first. */
export function chainOf(object: object | undefined): object[] {
  const chain: object[] = [];
  for (let at = object; at; at = Object.getPrototypeOf(at) as object | undefined) chain.push(at);
  return chain;
}

/** The prototype of a class's instances. */
export function prototypeOf(target: object): object | undefined {
  const prototype: unknown = typeof target === 'function' && target.prototype;
  return isReceiver(prototype) ? prototype : undefined;
}

/** The function of an own method or getter. No getter runs. */
export function functionAt(holder: object, key: PropertyKey): object | undefined {
  const descriptor: Descriptor | undefined = Object.getOwnPropertyDescriptor(holder, key);
  const fn = descriptor?.get ?? descriptor?.value;
  return typeof fn === 'function' && key !== 'constructor' ? fn : undefined;
}

/** The definition behind an own method or getter, if that is memoized. */
export function definitionAt(holder: object, key: PropertyKey): MethodDefinition | undefined {
  const definition = (functionAt(holder, key) as { [DEFINITION]?: MethodDefinition } | undefined)?.[
    DEFINITION
  ];
  return definition?.key === key
    ? checkVersion(`The method \`${String(key)}\``, definition)
    : undefined;
}

/** The memoized methods that an object has or inherits, nearest first; with `key`, of that name. */
export function definitionsOf(
  object: object | undefined,
  key?: string | symbol,
): MethodDefinition[] {
  const found = chainOf(object).flatMap((holder) => {
    // An instance's properties are not searched: it may have very many, and the registry lists
    // every method that was memoized on it.
    const isClassSide = typeof holder === 'function' || classOf(holder);
    const keys = key !== undefined ? [key] : isClassSide ? Reflect.ownKeys(holder) : [];
    const exposed = keys.flatMap((each) => definitionAt(holder, each) ?? []);
    return [...exposed, ...(registeredOn(holder) as MethodDefinition[])];
  });
  return [...new Set(found)].filter((one) => !one.isUndone && one.key === (key ?? one.key));
}

/** The objects that hold a target's methods. For a class, those are its prototype and itself. */
export const holdersOf = (target: object): object[] =>
  [prototypeOf(target), target].filter((holder) => holder !== undefined);
