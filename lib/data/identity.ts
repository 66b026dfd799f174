const identities = new WeakMap<WeakKey, number>();
let lastIdentity = 1;

/**
 * A number above 1 that stands for an object, a function or a symbol, without keeping it alive.
 * What cannot be held weakly gets 0: a registered symbol, and in older browsers every symbol.
 */
export function identityOf(value: WeakKey): number {
  if (typeof value === 'symbol' && Symbol.keyFor(value) !== undefined) return 0;
  try {
    return identities.get(value) ?? (identities.set(value, ++lastIdentity), lastIdentity);
  } catch {
    return 0;
  }
}
