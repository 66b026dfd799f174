import { namespaceOf } from '../table/namespaces';
import type { Key } from '../table/key';
import type { Settings } from './settings';
import type { View } from './view';

/**
 * Whether a key lies in a namespace of this function. A named cache or a snapshot may hold others,
 * which its handle neither shows nor resets.
 */
export function owns({ namespace, ownsAll }: Settings, cache: View, key: Key): boolean {
  const actual = namespaceOf(key, cache.ownNamespace);
  return ownsAll ?? (typeof namespace === 'function' ? actual !== undefined : actual === namespace);
}
