// Compresses every file of a folder with Brotli, twice, and keeps the results for the next start.
//
//   npm start                 this project's own files
//   npm start -- some/folder  any others; they are only read
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { brotliCompressSync } from 'node:zlib';
import { memoize } from 'memofold';
import { persist } from 'memofold/node';

const CACHE_FILE = '.cache/compress-folder.json';
const GENERATED = new Set(['node_modules', 'dist', 'coverage']);
/** Brotli at its best setting takes seconds for each megabyte. */
const LARGEST_FILE = 4_000_000;

/** The files that this pass has had to compress. */
let computed: string[] = [];

function compressFile(path: string): { size: number; compressed: Buffer } {
  const bytes = readFileSync(path);
  computed.push(path);
  return { size: bytes.length, compressed: brotliCompressSync(bytes) };
}

const compress = memoize(compressFile, {
  name: 'compress',
  // A file that has changed since it was compressed has another key, so it is a miss.
  key(path) {
    const { mtimeMs, size } = statSync(path);
    return [path, mtimeMs, size];
  },
  maxSize: 10_000,
});

function skip(path: string, cause: unknown): void {
  console.warn(`Skipped ${path}: ${cause instanceof Error ? cause.message : cause}`);
}

function filesIn(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((item) => {
    if (item.name.startsWith('.') || GENERATED.has(item.name)) return [];
    const path = join(folder, item.name);
    try {
      if (item.isDirectory()) return filesIn(path);
      if (item.isFile() && statSync(path).size <= LARGEST_FILE) return [path];
      if (item.isFile()) skip(path, `it has over ${LARGEST_FILE} bytes`);
    } catch (error) {
      skip(path, error);
    }
    return [];
  });
}

/** Goes through the files once, and prints how long that took and what the cache did. */
function pass(title: string, folder: string, files: string[]): void {
  const atStart = compress.stats();
  computed = [];

  let [before, after] = [0, 0];
  const startedAt = performance.now();
  for (const path of files) {
    try {
      const { size, compressed } = compress(path);
      before += size;
      after += compressed.length;
    } catch (error) {
      skip(path, error);
    }
  }
  const time = (performance.now() - startedAt).toFixed(1);

  const atEnd = compress.stats();
  const events = { hit: 'hits', miss: 'misses', store: 'stores', evict: 'evictions' } as const;
  const counts = Object.entries(events)
    .filter(([, counter]) => atEnd[counter] > atStart[counter])
    .map(([type, counter]) => `${atEnd[counter] - atStart[counter]} ${type}`);
  const hadHits = atEnd.hits > atStart.hits;
  const state = computed.length === 0 ? 'warm' : hadHits ? 'partly warm' : 'cold';
  console.log(`\n${title} (${state}): ${time} ms, ${before} bytes to ${after}`);
  console.log(`  events: ${counts.join(', ') || 'none'}`);
  if (computed.length > 0) {
    const more = computed.length > 3 ? ` and ${computed.length - 3} more` : '';
    const names = computed.slice(0, 3).map((path) => relative(folder, path));
    console.log(`  computed: ${names.join(', ')}${more}`);
  }
}

// npm runs scripts in the project's folder, and notes in INIT_CWD where the command was typed.
const given = process.argv[2];
const folder = given ? resolve(process.env.INIT_CWD ?? '.', given) : resolve('.');
if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
  console.error(`${folder} is not a folder. Usage: npm start -- [folder]`);
  process.exit(1);
}

const files = filesIn(folder);
const persistence = await persist(compress, CACHE_FILE);
console.log(`Compressing ${files.length} files in ${folder}`);
console.log(`Restored ${compress.stats().size} results from ${CACHE_FILE}`);
compress.resetStats();

pass('First pass', folder, files);
pass('Second pass', folder, files);

const { hits, misses, hitRate, size, averageComputeTime } = compress.stats();
console.log(
  `\nStats: ${hits} hits, ${misses} misses, hit rate ${Math.round(hitRate * 100)}%, ` +
    `${size} entries, ${averageComputeTime.toFixed(1)} ms a computation`,
);

await persistence.close();
console.log('Start again and the first pass is warm; change a file and only that is recomputed.');
