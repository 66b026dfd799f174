import { Entry } from '../../../core/entry';
import type { Cache } from '../../../core/layer';
import { targetsOf } from './key';

/** What an entry holds only for as long as the objects of its key live. */
export interface Contents {
  readonly entry: WeakEntry;
  value: unknown;
  result: unknown;
}

/** Leads from the first object of a key to the next link, and from the last to the contents. */
export interface Link {
  get(target: object): Link | Contents | undefined;
}

/** What is being served, which spares its entry the walk down the chain. */
let served: Contents | undefined;

/**
 * An entry that, while it is in the cache, has its result at the end of a chain of WeakMaps: one for
 * each object of its key. The result can then be reached only while all of them live, so it keeps
 * none alive by referring to it. `value` and `result` are `undefined` once one has gone.
 */
export class WeakEntry extends Entry {
  // These have no initial values, which would overwrite what `Entry`'s constructor has set.
  declare private held: Contents | undefined;
  declare private chain: Link | undefined;
  /** Whether a call's arguments lead straight to it. */
  declare isInTree: boolean | undefined;

  /** For an entry that another middleware has made. It is heavier than one that was born weak. */
  static from(entry: Entry): WeakEntry {
    if (entry instanceof WeakEntry) return entry;
    const { value, result } = entry;
    Reflect.deleteProperty(entry, 'value');
    Reflect.deleteProperty(entry, 'result');
    Object.setPrototypeOf(entry, WeakEntry.prototype);
    return Object.assign(entry as WeakEntry, { value, result });
  }

  // @ts-expect-error `Entry` only declares the field, so no own property hides this accessor.
  override get value(): unknown {
    return this.contents.value;
  }
  override set value(value: unknown) {
    this.contents.value = value;
  }

  // @ts-expect-error as for `value`
  override get result(): unknown {
    return this.contents.result;
  }
  override set result(result: unknown) {
    this.contents.result = result;
  }

  get contents(): Contents {
    if (this.chain === undefined) return (this.held ??= this.nothing());
    if (served?.entry === this) return served;
    let link: Link | Contents | undefined = this.chain;
    for (const target of targetsOf(this.key)) link = (link as Link | undefined)?.get(target!);
    return (link as Contents | undefined) ?? this.nothing();
  }

  /** Lets go of the contents, to which the chain must lead. */
  holdThrough(chain: Link): void {
    this.chain = chain;
    this.held = undefined;
  }

  /** For an entry that leaves, whose value is still to be told of. */
  holdStrongly(): void {
    this.held = this.contents;
    this.chain = undefined;
  }

  private nothing(): Contents {
    return { entry: this, value: undefined, result: undefined };
  }
}

export const chainTo = (contents: Contents, targets: readonly object[]): Link =>
  targets.reduceRight<Link | Contents>(
    (inner, target) => new WeakMap<object, Link | Contents>().set(target, inner),
    contents,
  ) as Link;

/** Answers from an entry whose contents are at hand, as a hit. */
export function serve(cache: Cache, contents: Contents): unknown {
  served = contents;
  try {
    return cache.serve(contents.entry);
  } finally {
    served = undefined;
  }
}
