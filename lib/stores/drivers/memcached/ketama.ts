import { createHash } from 'node:crypto';

/** Each digest gives four points: 160 for each unit of weight. */
const DIGESTS_PER_WEIGHT = 40;

const md5 = (text: string): Buffer => createHash('md5').update(text).digest();

/**
 * Consistent hashing. A server's points depend only on its own address and weight, so adding or
 * removing one moves no key between the others, and the order of the list does not matter.
 */
export function ketama(weights: ReadonlyMap<string, number>): (key: string) => string {
  const ring: { point: number; address: string }[] = [];
  for (const [address, weight] of weights) {
    for (let index = 0; index < DIGESTS_PER_WEIGHT * weight; index++) {
      const digest = md5(`${address}-${index}`);
      for (const offset of [0, 4, 8, 12])
        ring.push({ point: digest.readUInt32LE(offset), address });
    }
  }
  ring.sort((a, b) => a.point - b.point || (a.address < b.address ? -1 : 1));

  return (key) => {
    const point = md5(key).readUInt32LE(0);
    let low = 0;
    let high = ring.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (ring[middle]!.point < point) low = middle + 1;
      else high = middle;
    }
    return ring[low % ring.length]!.address;
  };
}
