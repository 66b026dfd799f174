import type { Method } from '../../handle/settings';
import type { OptionSet } from '../memoizers/inheritance';
import type { MemoizerState } from '../memoizers/config';
import { refuseArgument } from '../refuse';
import { annotate, annotationsOf, annotationsSince, isEmpty } from './annotations';
import { describe, functionAt, memberAt } from './lookup';
import type { Descriptor } from './lookup';
import { Member } from './member';
import { classOf, unregister } from './registry';

/** A method or getter to memoize in place. */
export interface MethodLocation {
  /** The prototype, class or object that gets the memoized one. */
  readonly holder: object;
  /** Where it is defined now: `holder`, or what that inherits from. */
  readonly source: object;
  readonly key: string | symbol;
}

/** Checks everything, and returns the step that patches, which returns the step that undoes it. */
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

  // What is memoized already is overridden, not wrapped: a second cache would hide the new options.
  // Another decorator's wrapper may show the member inside it, but must never be left out.
  const replaced = descriptor[side] as Method;
  const shown = memberAt(source, key);
  const previous = shown?.method === replaced ? shown : undefined;
  const base = previous?.isUndone ? undefined : previous;
  const leavesItsClass = !isOwn && !classOf(holder);
  const inherited = base ? [...base.levels, leavesItsClass ? { shared: null } : {}] : [];
  const original = previous?.original ?? replaced;
  const member = new Member(
    memoizer ?? base?.memoizer,
    key,
    original,
    [...inherited, given],
    replaced,
  );
  const annotations = annotationsOf(member.method);

  function undo(): void {
    member.isUndone = true;
    unregister(holder, member);
    // Where something has wrapped or frozen it since, the method stays, and passes calls through.
    if (functionAt(holder, key) !== member.method) return;
    // What decorators have added since must not be lost. It moves to the old function, unless that
    // is inherited, and so is other classes' too. Then the method stays as well.
    const added = annotationsSince(member.method, annotations);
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
      [side]: member.method,
    } as PropertyDescriptor);
    member.attachTo(holder);
    member.addToMemoizer();
    return undo;
  };
}
