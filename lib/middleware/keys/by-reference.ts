import { checkArgument } from '../../check';
import type { Rule } from '../../check';
import { LargeWeakMap } from '../../table/large-weak-map';
import { weakly } from '../../weak';

/** Stands in a key for one object, which it does not keep alive. */
export class Reference<Target extends object = object> {
  /** The object, or `undefined` once it has been collected. */
  readonly deref: () => Target | undefined;

  constructor(target: Target) {
    const weak = weakly(target);
    this.deref = weak.deref.bind(weak);
  }
}

export const hasIdentity = (value: unknown): value is object =>
  typeof value === 'object' ? value !== null : typeof value === 'function';

const TARGET: Rule = [hasIdentity, 'an object or a function'];

/** An object has one reference, so two keys hold the same one exactly when they mean that object. */
const references = /* @__PURE__ */ new LargeWeakMap<object, Reference>();

export const knownReference = (target: object): Reference | undefined => references.get(target);

/**
 * Marks one part of a `key` function's result as compared by identity, at constant cost.
 *
 * @example
 * memoize(render, { key: (tree, options) => [byReference(tree), options] });
 */
export function byReference<Target extends object>(target: Target): Reference<Target> {
  let reference = references.get(target);
  if (reference === undefined) {
    checkArgument('What byReference() is given', target, TARGET);
    reference = target instanceof Reference ? target : new Reference(target);
    references.add(target, reference);
  }
  return reference as Reference<Target>;
}
