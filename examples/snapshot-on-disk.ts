// A snapshot carries a cache from one process to the next. Here two handles play the two processes.
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { memoize } from 'memofold';
import { loadSnapshot, saveSnapshot } from 'memofold/node';

function countWords(text: string): Map<string, number> {
  console.log(`counting "${text}"`);
  const counts = new Map<string, number>();
  for (const word of text.split(' ')) counts.set(word, (counts.get(word) ?? 0) + 1);
  return counts;
}

const folder = await mkdtemp(join(tmpdir(), 'memofold-'));
const file = join(folder, 'words.json');

const before = memoize(countWords);
console.log(`loaded ${await loadSnapshot(before, file)}`);
before('to be or not to be');
await saveSnapshot(before, file);

const after = memoize(countWords);
console.log(`loaded ${await loadSnapshot(after, file)}`);
console.log(after('to be or not to be'));

await rm(folder, { recursive: true });

// Output:
// loaded 0
// counting "to be or not to be"
// loaded 1
// Map(4) { 'to' => 2, 'be' => 2, 'or' => 1, 'not' => 1 }
