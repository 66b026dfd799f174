import { kindOf } from './classify';
import type { Kind } from './kinds';
import { isObject, namesOf, setProperty } from './properties';
import type { Properties } from './properties';

/**
 * A deep copy of the by-value kinds, with cycles and shared parts kept. Any other object passes by
 * reference, and `onShared` is told. It works from a list, so no depth overflows the stack.
 */
export function deepCopy(
  root: unknown,
  onShared?: (object: object) => void,
  kinds?: readonly Kind[],
): unknown {
  if (!isObject(root)) return root;
  const copies = new Map<object, object>();
  const unfilled: [source: object, target: object, kind: Kind][] = [];

  function copy(source: unknown): unknown {
    if (!isObject(source)) return source;
    let target = copies.get(source);
    if (target) return target;

    const kind = kindOf(source, kinds);
    if (!kind) {
      onShared?.(source);
      return source;
    }
    const state = kind.stateOf?.(source);
    target = kind.createFrom(
      (kind.stateType === 'bytes'
        ? (state as Uint8Array).slice()
        : deepCopy(state, onShared, kinds)) as never,
    );
    copies.set(source, target);
    unfilled.push([source, target, kind]);
    return target;
  }

  const result = copy(root);
  for (const [source, target, kind] of unfilled) {
    kind.fillWith?.(target, Array.from(kind.itemsOf!(source), copy));
    for (const name of namesOf(source, kind)) {
      setProperty(target, name, copy((source as Properties)[name]));
    }
  }
  return result;
}
