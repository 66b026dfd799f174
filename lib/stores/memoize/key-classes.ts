import type { CacheKey } from '../../data/cache-key';
import { formOf } from '../../data/class-claims';

interface Use {
  /** The `type` of the first such key. */
  readonly type: object | undefined;
  isShared: boolean;
}

/**
 * The classes of the `[cacheKey]()` objects that a stored function has been given. Its stored keys
 * hold only their names, so two classes of one name are at odds here, but not with other functions.
 */
export class KeyClasses {
  readonly #uses = new Map<object | undefined, Use>();

  /** Notes a key's class, and tells whether the function has had another of the same form. */
  readonly isAmbiguous = (key: CacheKey): boolean => {
    const form = formOf(key);
    const use = this.#uses.get(form);
    if (!use) this.#uses.set(form, { type: key.type, isShared: false });
    else if (use.type !== key.type) use.isShared = true;
    return use?.isShared ?? false;
  };

  /** Makes a key that was read from the store equal to the one that this process makes. */
  restore(key: CacheKey): void {
    const type = this.#uses.get(formOf(key))?.type;
    if (type) key.type = type;
  }
}

const byStore = new WeakMap<object, Map<string, KeyClasses>>();

/** Functions of one name on one store share their entries, and so their classes. */
export function keyClassesOf(store: object, name: string): KeyClasses {
  const byName = byStore.get(store) ?? new Map<string, KeyClasses>();
  const classes = byName.get(name) ?? new KeyClasses();
  byStore.set(store, byName.set(name, classes));
  return classes;
}
