import { checkArgument, FUNCTION, oneOf } from '../../check';
import type { CacheEvent, EventType, Listenable } from './types';

type AnyListener = (event: CacheEvent) => unknown;

const checkType = (type: unknown): unknown =>
  checkArgument('An event type', type, oneOf('hit', 'miss', 'store', 'evict', 'expire', '*'));

/** `on` and `off` over a source of events. `off` removes only what this `on` has added. */
export function subscriptions(
  listen: (type: EventType | '*', listener: AnyListener) => () => void,
): Listenable {
  let added: Map<() => void, [type: string, listener: unknown]> | undefined;
  return {
    on(type, listener) {
      checkType(type);
      const stop = listen(type, checkArgument('A listener', listener, FUNCTION) as AnyListener);
      const unsubscribe = (): void => {
        if (added!.delete(unsubscribe)) stop();
      };
      (added ??= new Map()).set(unsubscribe, [type, listener]);
      return unsubscribe;
    },
    off(type, listener) {
      if (type !== undefined) checkType(type);
      for (const [unsubscribe, [itsType, itsListener]] of added ?? []) {
        if ((type ?? itsType) === itsType && (listener ?? itsListener) === itsListener)
          unsubscribe();
      }
    },
  };
}
