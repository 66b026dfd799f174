// Older Hermes and workerd have neither `WeakRef` nor `FinalizationRegistry`.

export const hasWeakReferences = (): boolean =>
  typeof WeakRef === 'function' && typeof FinalizationRegistry === 'function';

/** A `WeakRef`, or where there is none, a reference that keeps its target alive. */
export interface Weak<Target extends object> {
  deref(): Target | undefined;
}

export const weakly = <Target extends object>(target: Target): Weak<Target> =>
  typeof WeakRef === 'function' ? new WeakRef(target) : { deref: () => target };

/** A `FinalizationRegistry`, where there is one. */
export const finalizer = <Held>(
  cleanUp: (held: Held) => void,
): FinalizationRegistry<Held> | undefined =>
  typeof FinalizationRegistry === 'function' ? new FinalizationRegistry(cleanUp) : undefined;
