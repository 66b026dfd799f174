import { isFingerprint } from '../../calls/fingerprints';
import { refuseOption } from '../../check';
import { isObject } from '../../data/properties';
import { show } from '../../errors';
import { isHandle } from '../../handle/attach';
import type { Binding } from '../../handle/binding';
import type { Method } from '../../calls/original';
import { PACKAGE_VERSION } from '../../version';
import type { Versioned } from '../../version';
import type { Memo } from '../collections/memo';
import type { OptionSet } from '../memoizers/inheritance';
import { bindConfig, configOf } from '../memoizers/config';
import type { MemoizerState, Config } from '../memoizers/config';
import { refuseArgument } from '../refuse';
import { inheritAnnotations } from './annotations';
import { findClassName, classOf, DEFINITION, register, subscribeListeners } from './registry';
import { addMemo, findMemo } from './instance-memos';
import type { InstanceMemo } from './instance-memos';

/** Whether a value can have a cache of its own. */
export const isReceiver = (value: unknown): value is object =>
  isObject(value) || typeof value === 'function';

/**
 * Turns a `version` that names a method or property of the instance into a function. A memoizer's
 * string is a constant, as it is for the memoizer's functions.
 */
function withVersionFunction(options: OptionSet, own: OptionSet): OptionSet {
  const name = own.version;
  if (typeof name !== 'string' && typeof name !== 'symbol') return options;
  function version(this: unknown, ...args: unknown[]): unknown {
    // A misspelt name would otherwise always give `undefined`, and the entry would never change.
    if (!isReceiver(this) || !((name as PropertyKey) in this)) {
      if (isFingerprint(name)) return name;
      refuseOption(
        `\`version\` names \`${String(name)}\`, which \`this\` does not have. ` +
          'Name a public method or property of the instance, or give a function. ' +
          `For a constant, write \`version: () => ${show(String(name))}\`.`,
      );
    }
    const token: unknown = Reflect.get(this, name as PropertyKey);
    return typeof token === 'function' ? token.apply(this, args) : token;
  }
  return { ...options, version };
}

/** A memoized method or getter: one definition, and the caches of all its receivers. */
export class MethodDefinition implements Versioned {
  readonly packageVersion: string = PACKAGE_VERSION;
  readonly key: string | symbol;
  readonly original: Method;
  /** Its own options, and before them those of the definition that it overrides. */
  readonly levels: readonly OptionSet[];
  readonly memoizer: MemoizerState | undefined;
  /** The function that takes the original's place. */
  readonly method: Method;
  /** The cache of all instances, where they have only one. */
  readonly sharedMemo: Memo | undefined;
  isUndone: boolean = false;
  #config: Config;
  /** The class that defines it, if it is a static. */
  #class: object | undefined;

  /** @param replaced the function whose place it takes: `original`, or a memoized form of it */
  constructor(
    memoizer: MemoizerState | undefined,
    key: string | symbol,
    original: Method,
    levels: readonly OptionSet[],
    replaced: Method = original,
  ) {
    if (isHandle(original)) {
      refuseArgument(
        `\`${String(key)}\` is from memoize(), and its resets would miss a second cache. ` +
          'Give that memoize() the options.',
      );
    }
    const config = configOf(memoizer, original, levels, withVersionFunction);
    const { settings, own, shared, cache } = config;
    const name = settings.hasExplicitName ? settings.name : String(key);
    const hasOneCache = shared || settings.hasStore || cache !== undefined;
    // Only the method's own `namespace` counts. A memoizer's may not tell these instances apart.
    if (hasOneCache && !shared && typeof own.namespace !== 'function') {
      refuseOption(
        `With \`${cache ? 'cache' : 'store'}\`, all instances would share the results of \`${String(key)}\`. ` +
          'If they may, say `shared: true`; if not, give the method a `namespace` function that tells them apart.',
      );
    }
    this.key = key;
    this.original = original;
    this.levels = levels;
    this.memoizer = memoizer;
    this.#config = { ...config, settings: { ...settings, name, warned: new Set() } };
    this.sharedMemo = hasOneCache ? this.#createSharedMemo() : undefined;
    this.method = methodOf(this, replaced);
  }

  /** This is a step of its own, so that a method which is never installed leaves no trace. */
  addToMemoizer(): void {
    if (this.sharedMemo) this.memoizer?.memos.add(this.sharedMemo);
  }

  /**
   * Records where the method is defined. A standard decorator learns that from the first instance.
   * @param holder a prototype, a class or one object
   */
  attachTo(holder: object): void {
    register(holder, this);
    const { settings } = this.#config;
    if (settings.className === undefined) {
      this.#config = {
        ...this.#config,
        settings: { ...settings, className: findClassName(holder) },
      };
    }
    if (typeof holder === 'function') {
      this.#class = holder;
      // A static's cache is made now, so that a snapshot that is loaded before its first call finds
      // it.
      this.memoFor(holder);
    } else if (this.sharedMemo) subscribeListeners(classOf(holder) ?? holder, this.sharedMemo);
  }

  /** A receiver's cache, which is made on first use. */
  memoFor(receiver: object): InstanceMemo {
    return findMemo(receiver, this) ?? this.#open(receiver);
  }

  /** The function for a call whose `this` is no object. Only a `shared` cache can serve it. */
  withoutReceiver(): Method {
    return this.#config.shared ? this.sharedMemo!.binding.call : this.#config.settings.fn;
  }

  /** The cache is made on first use, because the class's name may not be known before then. */
  #createSharedMemo(): Memo {
    const { settings, group, cache } = this.#config;
    let binding = cache && bindConfig(this.#config);
    const open = (): Binding => (binding ??= bindConfig(this.#config));
    return {
      kind: 'function',
      name: settings.name,
      get binding() {
        return open();
      },
      group,
      cache,
      definition: this,
    };
  }

  #open(receiver: object): InstanceMemo {
    const { settings, group, cache } = this.#config;
    const binding = this.sharedMemo?.binding ?? bindConfig(this.#config);
    const memo: InstanceMemo = {
      definition: this,
      call: binding.call,
      next: undefined,
      kind: receiver === this.#class ? 'function' : 'instance',
      name: settings.name,
      binding,
      group,
      cache,
      receiver,
    };
    addMemo(receiver, memo);
    if (!this.sharedMemo) this.memoizer?.memos.add(memo);
    subscribeListeners(receiver, memo);
    return memo;
  }
}

function methodOf(definition: MethodDefinition, replaced: Method): Method {
  const { original } = definition;
  function method(this: unknown, ...args: unknown[]): unknown {
    if (definition.isUndone) return original.apply(this, args);
    return (isReceiver(this) ? definition.memoFor(this).call : definition.withoutReceiver()).apply(
      this,
      args,
    );
  }
  inheritAnnotations(method, replaced);
  return Object.defineProperty(method, DEFINITION, { value: definition });
}
