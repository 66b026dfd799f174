import { unseal } from '../../format/envelope';
import type { Header } from '../../format/envelope';
import { isEntry, Layout } from '../../format/keys';

/** What a row is to the protocol, as far as eviction needs to know. */
export interface Role {
  /** A space's generation, a reset log and a lock are `kept`: they are never evicted. */
  readonly kind: 'entry' | 'tag' | 'kept';
  /** Set for a lease: the slot is leased while more than this many milliseconds of it remain. */
  readonly lease?: number | undefined;
  /** The keys of the tags' generations that an entry names. */
  readonly tagKeys?: readonly string[] | undefined;
}

const TAG_KEY = /^[^@]*@[^:]*:t:/;
const ROOT_AND_SPACE = /^([^@]*@)([^:]*)/;

function headerOf(value: string): Header | undefined {
  try {
    return unseal(value).header;
  } catch {
    // What is no envelope holds no lease and names no tag.
    return undefined;
  }
}

export function roleOf(key: string, value: string): Role {
  if (!isEntry(key)) return { kind: TAG_KEY.test(key) ? 'tag' : 'kept' };
  const header = headerOf(value);
  const lease = header?.lease;
  if (!header?.tags) return { kind: 'entry', lease };
  const [, root, space] = ROOT_AND_SPACE.exec(key)!;
  const layout = new Layout(root!, space!);
  return { kind: 'entry', lease, tagKeys: [...layout.tagMarkers(header).keys()] };
}
