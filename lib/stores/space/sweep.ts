import { Priority } from '../connection/queue';
import type { Server } from '../connection/server';
import type { Item } from '../driver';
import { stampOf } from '../format/envelope';
import { tagAt } from '../format/keys';
import type { Layout } from '../format/keys';
import type { Partition } from './partition';

/** Each delete names the stamp that was seen, so what has been written since stays. */
const remove = (server: Server, key: string, seen: Item): Promise<boolean> =>
  server.write({ op: 'delete', key, stamp: stampOf(seen.value) }, Priority.normal);

const read = async (server: Server, key: string): Promise<Item | undefined> =>
  (await server.read([key], true, Priority.normal)).get(key);

/**
 * Deletes the dead and damaged entries of a partition, and the tags that no entry names.
 * @param shared with it, the whole prefix is listed, and unused markers of that space go too
 * @returns how many entries went
 */
async function sweep(partition: Partition, shared: Layout | undefined): Promise<number> {
  const { server, layout } = partition;
  const tags = new Map<string, Item>();
  const usedTags = new Set<string>();
  const sharedTags: string[] = [];
  let count = 0;

  async function visit(address: string): Promise<void> {
    if (address.startsWith(layout.tags)) {
      const marker = await read(server, address);
      if (marker) tags.set(address, marker);
      if (marker?.ttl === Infinity) partition.generations.hasLastingTags = true;
    } else if (address.startsWith(layout.entries)) {
      const { item, envelope } = await partition.read(address, false);
      for (const [tag] of envelope?.header.tags ?? []) {
        usedTags.add(layout.tag(tag));
        if (shared) usedTags.add(shared.tag(tag));
      }
      if (item && !envelope && (await remove(server, address, item))) count++;
    } else if (shared) {
      // An entry names its own space's marker of a tag too, so the keys alone tell what is needed.
      const tag = tagAt(address);
      if (address.startsWith(shared.tags)) sharedTags.push(address);
      else if (tag !== undefined) usedTags.add(shared.tags + tag);
    }
  }

  async function removeIfLasting(address: string): Promise<void> {
    const marker = await read(server, address);
    if (marker?.ttl === Infinity) await remove(server, address, marker);
  }

  for await (const page of server.pages(shared ? layout.root : layout.base))
    await Promise.all(page.map(visit));
  const unused = [...tags].filter(([address]) => !usedTags.has(address));
  await Promise.all(unused.map(([address, marker]) => remove(server, address, marker)));
  await Promise.all(sharedTags.filter((address) => !usedTags.has(address)).map(removeIfLasting));
  return count;
}

/** Frees room after a reset. It lists the whole prefix only for markers that never expire. */
export async function tidy(partition: Partition): Promise<void> {
  const { generations } = partition;
  // This listing may come upon such markers.
  if (!generations.hasLastingTags || !generations.shared) await sweep(partition, undefined);
  if (generations.hasLastingTags && generations.shared) await sweep(partition, generations.shared);
}

/** Frees all that a partition no longer needs, and gives how many entries went. */
export const prune = (partition: Partition): Promise<number> =>
  sweep(partition, partition.generations.shared);
