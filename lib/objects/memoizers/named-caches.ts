import { checkArgument, refuseOption, TEXT } from '../../check';
import type { Middleware } from '../../core/layer';
import { sameTokens } from '../../data/tokens';
import { toTokens } from '../../data/tokens';
import { MemoizeError, show } from '../../errors';
import { bind } from '../../handle/binding';
import type { Memo } from '../collections/memo';
import { refuseArgument, suggest } from '../refuse';
import { WeakList } from '../weak-list';
import { CarriedMiddleware } from './carried';
import type { OptionSet } from './inheritance';
import type { MemoList } from './memo-list';
import { settingsWithPlaceholder } from './placeholder';

/** The options that stay each function's own. All others are the cache's. */
const PER_FUNCTION = ['name', 'key', 'maxArgs', 'version', 'namespace', 'async', 'awaitResult'];

/** One engine that several functions are bound to. */
export interface NamedCache extends Memo {
  readonly options: OptionSet;
  /** The per-function options in its declaration, which are defaults for its functions. */
  readonly functionDefaults: OptionSet;
  readonly carried: CarriedMiddleware;
}

export const perFunction = (options: OptionSet): OptionSet =>
  Object.fromEntries(Object.entries(options).filter(([name]) => PER_FUNCTION.includes(name)));

export const perCache = (options: OptionSet): OptionSet =>
  Object.fromEntries(Object.entries(options).filter(([name]) => !PER_FUNCTION.includes(name)));

const isSame = (left: unknown, right: unknown): boolean =>
  left === right || sameTokens(toTokens([left], 'value'), toTokens([right], 'value'));

/** Refuses a function's own option that its cache would have to ignore. */
export function checkAgreement(cache: NamedCache, own: OptionSet): void {
  for (const [name, value] of Object.entries(own)) {
    if (PER_FUNCTION.includes(name) || ['group', 'cache', 'shared'].includes(name)) continue;
    const held = cache.options[name];
    const agrees =
      name === 'use' && Array.isArray(value)
        ? value.every((middleware) => (held as unknown[]).includes(middleware))
        : isSame(value ?? undefined, held);
    if (agrees) continue;
    refuseOption(
      `\`${name}\` differs from that of the cache ${show(cache.name)}, and a cache has one for all ` +
        'its functions. Give it in createMemoizer({ caches }), or leave `cache` out.',
    );
  }
}

/** The named caches of a memoizer and all its descendants. */
export class NamedCaches {
  readonly #root: MemoList;
  readonly #listed: Map<string, NamedCache> = new Map();
  /** A declared cache keeps its options when it is dropped. */
  readonly #declared: Map<string, NamedCache> = new Map();
  /** A dropped, undeclared cache lasts while a function is bound to it. A run lists it again. */
  readonly #dropped: WeakList<NamedCache> = new WeakList();

  constructor(root: MemoList) {
    this.#root = root;
  }

  names(): string[] {
    return [...this.#listed.keys()];
  }

  find(name: string): NamedCache | undefined {
    checkArgument('The name of a cache', name, TEXT);
    return (
      this.#listed.get(name) ??
      this.#declared.get(name) ??
      this.#dropped.list().find((cache) => cache.name === name)
    );
  }

  get(name: string): NamedCache {
    const remedy = (): string => suggest(name, this.names(), 'Declare it in `caches`.');
    return this.find(name) ?? refuseArgument(`There is no cache ${show(name)}. ${remedy()}`);
  }

  /** Makes a cache, which is no part of the memoizer until it is given to `add`. */
  make(name: string, options: OptionSet, functionDefaults: OptionSet = {}): NamedCache {
    if (options.scope) {
      refuseOption('`scope` keeps entries apart and `cache` shares them. Set one of them to null.');
    }
    const noFunction = (): never => {
      const message = `The cache ${show(name)} cannot compute. Call one of its functions.`;
      throw new MemoizeError('UNSUPPORTED', message);
    };
    const relist: Middleware = (next) => ({
      obtain: (call) => (this.#listed.set(name, cache), next.obtain(call)),
    });
    const settings = settingsWithPlaceholder(noFunction, { ...options, name });
    const carried = new CarriedMiddleware();
    const middleware = [relist, ...settings.middleware, carried.middleware];
    const binding = bind({ ...settings, middleware, plainLimits: undefined, ownsAll: true });
    const cache: NamedCache = { kind: 'cache', name, binding, options, functionDefaults, carried };
    return cache;
  }

  /** @param declarer the list of the memoizer whose `caches` names it */
  add(cache: NamedCache, declarer?: MemoList): void {
    const isNew = this.find(cache.name) !== cache;
    this.#listed.set(cache.name, cache);
    if (!isNew) return;
    if (declarer) this.#declared.set(cache.name, cache);
    (declarer ?? this.#root).add(cache);
  }

  unlist(cache: NamedCache): void {
    this.#listed.delete(cache.name);
    if (!this.#declared.has(cache.name) && !this.find(cache.name)) this.#dropped.add(cache);
  }
}
