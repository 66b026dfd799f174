import { checkArgument } from '../../check';
import { isReceiver } from './member';
import type { Member } from './member';
import { classNameOf, classOf, MEMBER, registeredOn } from './registry';

/** A property's descriptor, whose functions are only ever passed on, and so need no `this`. */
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
export const describe = (target: object): string => classNameOf(target) ?? 'The object';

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

/** The member that an own property shows. */
export function memberAt(holder: object, key: PropertyKey): Member | undefined {
  const member = (functionAt(holder, key) as { [MEMBER]?: Member } | undefined)?.[MEMBER];
  return member?.key === key ? member : undefined;
}

/** The members that an object has or inherits, nearest first; with `key`, those of that name. */
export function membersOf(object: object | undefined, key?: string | symbol): Member[] {
  const found = chainOf(object).flatMap((holder) => {
    // An instance may have any number of properties, and its own members are all registered.
    const isClassSide = typeof holder === 'function' || classOf(holder);
    const keys = key !== undefined ? [key] : isClassSide ? Reflect.ownKeys(holder) : [];
    const shown = keys.flatMap((each) => memberAt(holder, each) ?? []);
    return [...shown, ...(registeredOn(holder) as Member[])];
  });
  return [...new Set(found)].filter((one) => !one.isUndone && one.key === (key ?? one.key));
}

/** Where a target keeps its methods: a class on its prototype and on itself. */
export const holdersOf = (target: object): object[] =>
  [prototypeOf(target), target].filter((holder) => holder !== undefined);
