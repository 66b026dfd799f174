import { Priority } from '../connection/queue';
import type { Server } from '../connection/server';
import type { Item } from '../driver';
import { stampOf } from '../format/envelope';
import { tagAt } from '../format/keys';
import type { Partition } from './partition';

/** Each delete names the stamp that was seen, so what has been written since stays. */
const remove = (server: Server, key: string, seen: Item): Promise<boolean> =>
  server.write({ op: 'delete', key, stamp: stampOf(seen.value) }, Priority.normal);

const read = async (server: Server, key: string, timed: boolean): Promise<Item | undefined> =>
  (await server.read([key], timed, Priority.normal)).get(key);

/**
 * Deletes the dead and damaged entries of a partition, and the tags that no entry names.
 * @returns how many entries went, and the addresses of those tags
 */
async function sweep(partition: Partition): Promise<{ count: number; unusedTags: string[] }> {
  const { server, layout } = partition;
  const tags = new Map<string, Item>();
  const usedTags = new Set<string>();
  let count = 0;

  async function visit(address: string): Promise<void> {
    if (address.startsWith(layout.tags)) {
      const marker = await read(server, address, false);
      if (marker) tags.set(address, marker);
    } else if (address.startsWith(layout.entries)) {
      const { item, envelope } = await partition.read(address, false);
      envelope?.header.tags?.forEach(([tag]) => usedTags.add(layout.tag(tag)));
      if (item && !envelope && (await remove(server, address, item))) count++;
    }
  }

  for await (const page of server.pages(layout.base)) await Promise.all(page.map(visit));
  const unused = [...tags].filter(([address]) => !usedTags.has(address));
  await Promise.all(unused.map(([address, marker]) => remove(server, address, marker)));
  return { count, unusedTags: unused.map(([address]) => address) };
}

/**
 * Deletes those of some shared markers that never expire and that no entry needs. An entry names its
 * own space's marker of a tag too, so the keys alone tell which are needed.
 */
async function sweepShared({ server, layout }: Partition, addresses: string[]): Promise<void> {
  const unused = new Map<string | undefined, { address: string; marker: Item }>();
  async function visit(address: string): Promise<void> {
    const marker = await read(server, address, true);
    if (marker?.ttl === Infinity) unused.set(tagAt(address), { address, marker });
  }
  await Promise.all(addresses.map(visit));
  if (unused.size === 0) return;
  for await (const page of server.pages(layout.root)) {
    for (const address of page) {
      const tag = tagAt(address);
      if (unused.get(tag)?.address !== address) unused.delete(tag);
    }
  }
  await Promise.all(
    [...unused.values()].map(({ address, marker }) => remove(server, address, marker)),
  );
}

/** Frees what a partition no longer needs, with the shared markers of the tags that go. */
export async function tidy(partition: Partition): Promise<void> {
  const { unusedTags } = await sweep(partition);
  const { shared } = partition.generations;
  if (shared)
    await sweepShared(
      partition,
      unusedTags.map((address) => shared.tags + tagAt(address)!),
    );
}

/**
 * As `tidy`, but it looks at every shared marker, since a function's own `resetTag` leaves one behind.
 * @returns how many entries went
 */
export async function prune(partition: Partition): Promise<number> {
  const { count } = await sweep(partition);
  const { shared } = partition.generations;
  const addresses: string[] = [];
  if (shared) for await (const page of partition.server.pages(shared.tags)) addresses.push(...page);
  await sweepShared(partition, addresses);
  return count;
}
