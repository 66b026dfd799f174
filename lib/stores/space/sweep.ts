import { Priority } from '../connection/queue';
import type { Item } from '../driver';
import { stampOf } from '../format/envelope';
import type { Partition } from './partition';

/**
 * Deletes the dead and damaged entries of a partition, and the tags that no entry names. Each delete
 * names the stamp that was seen, so what has been written since stays.
 * @returns how many entries went
 */
export async function sweep(partition: Partition): Promise<number> {
  const { server, layout } = partition;
  const remove = (key: string, seen: Item): Promise<boolean> =>
    server.write({ op: 'delete', key, stamp: stampOf(seen.value) }, Priority.normal);
  const tags = new Map<string, Item>();
  const usedTags = new Set<string>();
  let count = 0;

  async function visit(address: string): Promise<void> {
    if (address.startsWith(layout.tags)) {
      const marker = (await server.read([address], false, Priority.normal)).get(address);
      if (marker) tags.set(address, marker);
    } else if (address.startsWith(layout.entries)) {
      const { item, envelope } = await partition.read(address, false);
      envelope?.header.tags?.forEach(([tag]) => usedTags.add(layout.tag(tag)));
      if (item && !envelope && (await remove(address, item))) count++;
    }
  }

  for await (const page of server.pages(layout.base)) await Promise.all(page.map(visit));
  const unused = [...tags].filter(([address]) => !usedTags.has(address));
  await Promise.all(unused.map(([address, marker]) => remove(address, marker)));
  return count;
}
