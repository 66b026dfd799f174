import { refuseOption } from '../../check';
import { isObject } from '../../data/properties';
import { bindingOf } from '../../handle/attach';
import type { Binding } from '../../handle/binding';
import type { Method } from '../../handle/settings';
import type { Memo } from '../collections/memo';
import type { Given } from '../memoizers/inheritance';
import { bindRecipe, recipeOf } from '../memoizers/recipe';
import type { Origin, Recipe } from '../memoizers/recipe';
import { refuseArgument } from '../refuse';
import { classNameOf, classOf, MEMBER, register, welcome } from './registry';
import { addSlot, findSlot } from './slots';
import type { Slot } from './slots';

/** Whether a value can have a cache of its own. */
export const isReceiver = (value: unknown): value is object =>
  isObject(value) || typeof value === 'function';

/** Turns a `version` that names a member of the instance into a function. */
function withVersionFunction(options: Given): Given {
  const name = options.version;
  if (typeof name !== 'string' && typeof name !== 'symbol') return options;
  function version(this: unknown, ...args: unknown[]): unknown {
    // A misspelt name would otherwise give one token for ever.
    if (!isReceiver(this) || !((name as PropertyKey) in this)) {
      refuseOption(
        `\`version\` names \`${String(name)}\`, which \`this\` does not have. ` +
          'Name a public method or property of the instance, or give a function.',
      );
    }
    const token: unknown = Reflect.get(this, name as PropertyKey);
    return typeof token === 'function' ? token.apply(this, args) : token;
  }
  return { ...options, version };
}

/** A memoized method or getter: one definition, and the caches of all its receivers. */
export class Member {
  readonly key: string | symbol;
  readonly original: Method;
  /** Its own options, and before them those of the member that it overrides. */
  readonly places: readonly Given[];
  readonly origin: Origin | undefined;
  /** What takes the original's place. */
  readonly method: Method;
  /** The cache of all instances, where they have only one. */
  readonly common: Memo | undefined;
  isUndone: boolean = false;
  #recipe: Recipe;
  /** The class that defines it, if it is a static. */
  #class: object | undefined;

  constructor(
    origin: Origin | undefined,
    key: string | symbol,
    original: Method,
    places: readonly Given[],
  ) {
    if (bindingOf(original)) {
      refuseArgument(
        `\`${String(key)}\` is from memoize(), and its resets would miss a second cache. ` +
          'Give that memoize() the options.',
      );
    }
    const recipe = recipeOf(origin, original, places, withVersionFunction);
    const { settings, own, shared, cache } = recipe;
    const name = settings.hasExplicitName ? settings.name : String(key);
    const isCommon = shared || settings.hasStore || cache !== undefined;
    // A memoizer's `namespace` function, such as the tenant's, was not written for these instances.
    if (isCommon && !shared && typeof own.namespace !== 'function') {
      refuseOption(
        `With \`${cache ? 'cache' : 'store'}\`, all instances would share the results of \`${String(key)}\`. ` +
          'If they may, say `shared: true`; if not, give the method a `namespace` function that tells them apart.',
      );
    }
    this.key = key;
    this.original = original;
    this.places = places;
    this.origin = origin;
    this.#recipe = { ...recipe, settings: { ...settings, name, warned: new Set() } };
    this.common = isCommon ? this.#commonMemo() : undefined;
    this.method = methodOf(this);
  }

  /** Joins its memoizer. Until then, making a member has changed nothing. */
  enrol(): void {
    if (this.common) this.origin?.roster.add(this.common);
  }

  /**
   * Tells it where it is defined. A standard decorator learns that only from the first instance.
   * @param holder a prototype, a class or one object
   */
  settle(holder: object): void {
    register(holder, this);
    const { settings } = this.#recipe;
    if (settings.className === undefined) {
      this.#recipe = { ...this.#recipe, settings: { ...settings, className: classNameOf(holder) } };
    }
    if (typeof holder === 'function') {
      this.#class = holder;
      // A snapshot may be loaded before the first call.
      this.memoFor(holder);
    } else if (this.common) welcome(classOf(holder) ?? holder, this.common);
  }

  /** A receiver's cache, which is made on first use. */
  memoFor(receiver: object): Slot {
    return findSlot(receiver, this) ?? this.#open(receiver);
  }

  /** What answers a call whose `this` is no object, and so may change the result unseen. */
  detached(): Method {
    return this.#recipe.shared ? this.common!.binding.call : this.original;
  }

  /** Its cache is made as late as it can be, by when the class's name is known. */
  #commonMemo(): Memo {
    const { settings, group, cache } = this.#recipe;
    let binding = cache && bindRecipe(this.#recipe);
    const open = (): Binding => (binding ??= bindRecipe(this.#recipe));
    return {
      kind: 'function',
      name: settings.name,
      get binding() {
        return open();
      },
      group,
      cache,
      member: this,
    };
  }

  #open(receiver: object): Slot {
    const { settings, group, cache } = this.#recipe;
    const binding = this.common?.binding ?? bindRecipe(this.#recipe);
    const slot: Slot = {
      member: this,
      call: binding.call,
      next: undefined,
      kind: receiver === this.#class ? 'function' : 'instance',
      name: settings.name,
      binding,
      group,
      cache,
      receiver,
    };
    addSlot(receiver, slot);
    if (!this.common) this.origin?.roster.add(slot);
    welcome(receiver, slot);
    return slot;
  }
}

function methodOf(member: Member): Method {
  const { original } = member;
  function method(this: unknown, ...args: unknown[]): unknown {
    if (member.isUndone) return original.apply(this, args);
    return (isReceiver(this) ? member.memoFor(this).call : member.detached()).apply(this, args);
  }
  return Object.defineProperties(Object.assign(method, original), {
    name: { value: original.name },
    length: { value: original.length },
    [MEMBER]: { value: member },
  });
}
