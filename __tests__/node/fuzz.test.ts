import { writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { memoize } from 'memofold';
import { loadSnapshotSync } from 'memofold/node';
import { JsonReader } from '../../lib/node/file/json-reader';
import { temporaryFolder } from '../support/folders';
import { moduleArgs, runNode } from '../support/programs';
import { runs } from '../support/property';

const at = temporaryFolder();

const JUNK = [...'{}[]",:\\ \n\0-+.e01é😀', 'null', '\\u00', '1e999', '"__proto__":', '"length":'];
const edits = fc.array(fc.tuple(fc.nat(), fc.nat(3), fc.constantFrom('', ...JUNK)), {
  maxLength: 3,
});

function edited(text: string, changes: [number, number, string][]): string {
  for (const [place, removed, inserted] of changes) {
    const start = place % (text.length + 1);
    text = text.slice(0, start) + inserted + text.slice(start + removed);
  }
  return text;
}

function outcomeOf(parse: () => unknown) {
  try {
    return { value: parse() };
  } catch (error) {
    return { error: error.name };
  }
}

test('the reader agrees with JSON.parse on any text, wherever it is cut', () => {
  const json = fc.json({ stringUnit: fc.constantFrom(...JUNK, 'a', '\ud800', '__proto__') });
  fc.assert(
    fc.property(json, edits, fc.integer({ min: 1, max: 12 }), (valid, changes, step) => {
      const text = edited(valid, changes);
      const read = () => {
        const reader = new JsonReader();
        for (let n = 0; n < text.length; n += step) reader.push(text.slice(n, n + step));
        return reader.end();
      };
      expect(outcomeOf(read)).toEqual(outcomeOf(() => JSON.parse(text)));
    }),
    runs(3000),
  );
});

const empty = () => memoize((...key: unknown[]): unknown => key, { ttl: 1e13, maxBytes: 1e6 });

function sample(): string {
  const fn = empty();
  fn.warm([1, { a: [undefined] }], new Map([[1n, new Set([/x/g, new Date(0)])]]), { tags: ['t'] });
  fn.warm([new Uint8Array(3)], JSON.parse('{"__proto__":{"polluted":1}}'));
  fn.warm([new URL('file:///x')], Object.assign(new Array(5), { constructor: { prototype: 1 } }));
  const { entries, ...header } = fn.dump();
  const timeless = entries.map((entry) => ({ ...entry, storedAt: 1, expiresAt: 9e12 }));
  return JSON.stringify({ ...header, entries: timeless });
}

const shapes = () =>
  [Object, Array, Map, Set, Function].map(({ prototype }) => Reflect.ownKeys(prototype));

/** A file loads, or is refused by name with nothing changed. Returns whether it loaded. */
function expectClearOutcome(bytes: Uint8Array): boolean {
  writeFileSync(at('file'), bytes);
  const [fn, before] = [empty(), shapes()];
  let isLoaded = false;
  try {
    loadSnapshotSync(fn, at('file'));
    isLoaded = true;
  } catch (error) {
    expect(error).toMatchObject({
      code: expect.stringMatching(/^SNAPSHOT_(INVALID|VERSION)$/),
      message: expect.stringContaining(at('file')),
    });
    expect(fn.stats().stores).toBe(0);
  }
  expect(shapes()).toEqual(before);
  for (const { value } of fn.entries()) expect(value?.['polluted']).toBeUndefined();
  return isLoaded;
}

test('a snapshot with edited text or flipped bytes loads, or is clearly refused', () => {
  const text = sample();
  const packing = fc.constantFrom(
    (source: string) => Buffer.from(source),
    (source: string) => Buffer.from(`\ufeff${source}`, 'utf16le'),
    (source: string) => gzipSync(source),
  );
  const flips = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 1 });
  const outcomes = new Set();
  fc.assert(
    fc.property(edits, packing, flips, (changes, pack, flipped) => {
      const bytes = pack(edited(text, changes));
      for (const [place, byte] of flipped) bytes[place % bytes.length] = byte;
      outcomes.add(expectClearOutcome(bytes));
    }),
    runs(1000),
  );
  expect(outcomes).toEqual(new Set([true, false]));
});

test('random bytes are clearly refused, behind any mark', () => {
  const mark = fc.constantFrom('', '1f8b08', 'fffe', 'feff', 'efbbbf', '7b');
  fc.assert(
    fc.property(mark, fc.uint8Array(), (start, bytes) => {
      expect(expectClearOutcome(Buffer.concat([Buffer.from(start, 'hex'), bytes]))).toBe(false);
    }),
    runs(300),
  );
});

async function codesInHeapOf(megabytes: number, files: string[]) {
  const program = `
    import { memoize } from 'memofold';
    import { loadSnapshot } from 'memofold/node';
    for (const file of process.argv.slice(1)) {
      await loadSnapshot(memoize(() => 0), file).catch((error) => console.log(error.code));
    }`;
  const heap = [`--max-old-space-size=${megabytes}`, '--max-semi-space-size=1'];
  const { stdout } = await runNode([...heap, ...moduleArgs(program, ...files)]);
  return stdout.trim().split('\n');
}

/** A file that inflates to 48 MB of one text, repeated. */
function repeating(name: string, fill: string, start = ''): string {
  const member = gzipSync(Buffer.alloc(960_000, fill));
  writeFileSync(at(name), Buffer.concat([gzipSync(start), ...Array(50).fill(member)]));
  return at(name);
}

test('a file whose data would overflow the heap is refused', async () => {
  const files = [repeating('objects.gz', '{},', '['), repeating('arrays.gz', '[0],', '[')];
  for (const file of files) expect(await codesInHeapOf(96, [file])).toEqual(['SNAPSHOT_TOO_LARGE']);
});

test('endless nesting, digits and padding are refused in a small heap', async () => {
  const files = ['[', '{"a":', '9', ' ', '\0'].map((fill, index) => repeating(`${index}.gz`, fill));
  expect(await codesInHeapOf(32, files)).toEqual(files.map(() => 'SNAPSHOT_INVALID'));
});
