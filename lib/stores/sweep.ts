import type { Change } from './driver';
import { stampOf } from './format/envelope';
import type { Shelf } from './shelf';

/**
 * Deletes the dead and damaged entries of a shelf, and the tags that no entry names. Each delete
 * names the stamp that was seen, so what has been written since stays.
 * @returns how many entries went
 */
export async function sweep(shelf: Shelf): Promise<number> {
  const { server, layout } = shelf;
  const unusedTags: Change[] = [];
  const usedTags = new Set<string>();
  let count = 0;

  for await (const page of server.pages(layout.base)) {
    const tags = page.filter((address) => address.startsWith(layout.tags));
    (await server.read(tags, false)).forEach((marker, at) => {
      if (marker) unusedTags.push({ op: 'delete', key: tags[at]!, stamp: stampOf(marker.value) });
    });

    const entries = page.filter((address) => address.startsWith(layout.entries));
    const dead: Change[] = [];
    for (const { address, item, envelope } of await shelf.survey(entries, false)) {
      envelope?.header.tags?.forEach(([tag]) => usedTags.add(layout.tag(tag)));
      if (item && !envelope) dead.push({ op: 'delete', key: address, stamp: stampOf(item.value) });
    }
    count += (await server.write(dead)).filter(Boolean).length;
  }
  await server.write(unusedTags.filter(({ key }) => !usedTags.has(key)));
  return count;
}
