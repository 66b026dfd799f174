import { LargeWeakMap } from '../../../table/large-weak-map';
import { hasIdentity } from '../by-reference';

interface Branch<Leaf> {
  objects: WeakMap<object, Branch<Leaf>> | undefined;
  primitives: Map<unknown, Branch<Leaf>> | undefined;
  leaf: Leaf | undefined;
  /** How many leaves were added at or below it, and have not been deleted. */
  count: number;
}

const newBranch = <Leaf>(): Branch<Leaf> => ({
  objects: undefined,
  primitives: undefined,
  leaf: undefined,
  count: 0,
});

/** Finds a leaf by a list of arguments, with one level for each. It holds objects weakly. */
export class ArgumentTree<Leaf extends object> {
  readonly #root: Branch<Leaf> = newBranch();
  /** A lone object, the commonest list, leads straight to its leaf. */
  readonly byLoneObject: LargeWeakMap<object, Leaf> = new LargeWeakMap();

  /** For two arguments or more. */
  get(...args: unknown[]): Leaf | undefined {
    let branch: Branch<Leaf> | undefined = this.#root;
    for (let at = 0; at < args.length && branch !== undefined; at++) {
      const argument = args[at];
      if (hasIdentity(argument)) branch = branch.objects?.get(argument);
      // A Map takes -0 for 0.
      else branch = Object.is(argument, -0) ? undefined : branch.primitives?.get(argument);
    }
    return branch?.leaf;
  }

  /** The arguments must include an object, and have no leaf yet. */
  add(args: readonly unknown[], leaf: Leaf): void {
    if (args.length === 1) return this.byLoneObject.add(args[0] as object, leaf);
    let branch = this.#root;
    for (const argument of args) {
      const children = childrenFor(branch, argument);
      branch = children.get(argument) ?? newBranch();
      children.set(argument, branch);
      branch.count++;
    }
    branch.leaf = leaf;
  }

  /** Any other object may stand for one that has been collected, whose branch went with it. */
  delete(args: readonly unknown[]): void {
    if (args.length === 1) return this.byLoneObject.delete(args[0] as object);
    let branch = this.#root;
    for (const argument of args) {
      const children = childrenFor(branch, argument);
      const child = children.get(argument);
      if (child === undefined || --child.count === 0) return void children.delete(argument);
      branch = child;
    }
    branch.leaf = undefined;
  }
}

interface Children<Leaf> {
  get(argument: unknown): Branch<Leaf> | undefined;
  set(argument: unknown, branch: Branch<Leaf>): unknown;
  delete(argument: unknown): boolean;
}

const childrenFor = <Leaf>(branch: Branch<Leaf>, argument: unknown): Children<Leaf> =>
  hasIdentity(argument) ? (branch.objects ??= new WeakMap()) : (branch.primitives ??= new Map());
