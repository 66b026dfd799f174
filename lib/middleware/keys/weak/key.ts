// How objects go into a key that does not keep them alive, and how they are found there again.

import type { Key } from '../../../table/key';
import { kindOf } from '../../../data/classify';
import { ARRAY, customKind, OBJECT } from '../../../data/kinds';
import type { Kind } from '../../../data/kinds';
import { byReference, hasIdentity, knownReference, Reference } from '../by-reference';

type Deref = Reference['deref'];

/**
 * Puts a reference's `deref` in the key, where a function is compared by identity. Events and
 * predicates are then shown the object itself, or `undefined` once it has been collected.
 */
export const WEAK: Kind<Reference> = /* @__PURE__ */ customKind<Reference>(
  'Reference',
  (value) => value instanceof Reference,
  (reference) => reference.deref,
  (deref: Deref) => deref() as Reference,
);

/** Whether it is a list or a record with a `byReference` part, as a `key` function makes them. */
function hasMarkedPart(object: object): boolean {
  const kind = kindOf(object);
  if (kind === ARRAY) return (object as unknown[]).some((part) => part instanceof Reference);
  // An argument's getters are not run.
  const partAt = (name: string): unknown => Object.getOwnPropertyDescriptor(object, name)?.value;
  return kind === OBJECT && Object.keys(object).some((name) => partAt(name) instanceof Reference);
}

/** An object's reference. Where parts of it are marked, those are weak and the rest is by value. */
export const weakened = (value: unknown): unknown =>
  hasIdentity(value)
    ? (knownReference(value) ?? (hasMarkedPart(value) ? value : byReference(value)))
    : value;

/** The objects that a key holds weakly, with `undefined` for each that has been collected. */
export function targetsOf(key: Key): (object | undefined)[] {
  const targets: (object | undefined)[] = [];
  if (typeof key !== 'object') return targets;
  for (let at = key.indexOf(WEAK); at >= 0; at = key.indexOf(WEAK, at + 1))
    targets.push((key[at + 1] as Deref)());
  return targets;
}

/**
 * The arguments that a key is made of, unless it holds more than references and plain primitives.
 * A new object stands for each that has been collected.
 */
export function argumentsIn(key: Key): unknown[] | undefined {
  if (typeof key !== 'object' || !key.includes(WEAK)) return undefined;
  const args: unknown[] = [];
  for (let at = 0; at < key.length; at++) {
    if (key[at] === WEAK) {
      args.push((key[at + 1] as Deref)() ?? {});
      // Its state, and its count of properties.
      at += 2;
    } else if (hasIdentity(key[at])) return undefined;
    else args.push(key[at]);
  }
  return args;
}
