import type { Method } from '../../calls/original';
import type { OptionSet } from '../memoizers/inheritance';
import type { MemoizerState } from '../memoizers/config';
import { refuseArgument } from '../refuse';
import { annotate, annotationsOf, annotationsSince, isEmpty } from './annotations';
import { describe, functionAt, definitionAt } from './lookup';
import type { Descriptor } from './lookup';
import { MethodDefinition } from './definition';
import { classOf, unregister } from './registry';

/** A method or getter to memoize in place. */
export interface MethodLocation {
  /** The prototype, class or object that gets the memoized one. */
  readonly holder: object;
  /** Where it is defined now: `holder`, or what that inherits from. */
  readonly source: object;
  readonly key: string | symbol;
}

/** Checks everything and changes nothing. Returns a function that patches, and returns an undo. */
export function preparePatch(
  memoizer: MemoizerState | undefined,
  { holder, source, key }: MethodLocation,
  given: OptionSet,
): () => () => void {
  const descriptor: Descriptor = Object.getOwnPropertyDescriptor(source, key)!;
  const side = descriptor.get ? 'get' : 'value';
  const isOwn = holder === source;
  if (isOwn ? !descriptor.configurable && !descriptor.writable : !Object.isExtensible(holder)) {
    refuseArgument(
      `${describe(holder)} is frozen or sealed, so \`${String(key)}\` cannot be replaced. ` +
        'Memoize it on the class, or before freezing.',
    );
  }

  // A method that is memoized already is replaced, because the old cache behind the new one would
  // defeat the new options. Another decorator's wrapper may expose the definition inside it. That
  // wrapper could be a guard, so it is wrapped in its turn and never skipped.
  const replaced = descriptor[side] as Method;
  const exposed = definitionAt(source, key);
  const previous = exposed?.method === replaced ? exposed : undefined;
  const base = previous?.isUndone ? undefined : previous;
  // New options for one instance must not apply to the cache that its whole class shares.
  const isOnInstance = !isOwn && !classOf(holder);
  const inherited = base ? [...base.levels, isOnInstance ? { shared: null } : {}] : [];
  const original = previous?.original ?? replaced;
  const definition = new MethodDefinition(
    memoizer ?? base?.memoizer,
    key,
    original,
    [...inherited, given],
    replaced,
  );
  const annotations = annotationsOf(definition.method);

  function undo(): void {
    definition.isUndone = true;
    unregister(holder, definition);
    // If something has wrapped or frozen the method since, it stays, and passes its calls through.
    if (functionAt(holder, key) !== definition.method) return;
    // Annotations that were added after the patch move to the old function. An inherited function
    // belongs to other classes too and must not get them, so in that case the method also stays.
    const added = annotationsSince(definition.method, annotations);
    if (!isOwn && isEmpty(added)) Reflect.deleteProperty(holder, key);
    else if (isOwn && annotate(replaced, added))
      Reflect.defineProperty(holder, key, { [side]: replaced });
  }

  return () => {
    const attributes = isOwn
      ? descriptor
      : { ...descriptor, enumerable: false, configurable: true };
    Object.defineProperty(holder, key, {
      ...attributes,
      [side]: definition.method,
    } as PropertyDescriptor);
    definition.attachTo(holder);
    definition.addToMemoizer();
    return undo;
  };
}
