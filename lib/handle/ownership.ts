import type { Engine } from '../core/engine';
import { namespaceOf } from '../core/key';
import type { Key } from '../core/key';
import type { Settings } from './settings';

/**
 * Whether a key lies in a namespace of this function. A named cache or a snapshot may hold others,
 * which its handle neither shows nor resets.
 */
export function owns({ namespace, ownsAll }: Settings, engine: Engine, key: Key): boolean {
  const actual = namespaceOf(key, engine.ownNamespace);
  return ownsAll ?? (typeof namespace === 'function' ? actual !== undefined : actual === namespace);
}
