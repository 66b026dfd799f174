import * as fs from 'node:fs';
import { pathToFileURL } from 'node:url';
import { gunzipSync, gzipSync } from 'node:zlib';
import { memoize } from 'memofold';
import superjson from 'superjson';
import { temporaryFolder } from '../support/folders';
import { FORMS } from './forms';

const at = temporaryFolder();

const VALUE = { text: 'Zoë 😀 \ud800 "\\\n', when: new Date(5), map: new Map([[1n, [NaN, -0]]]) };
const empty = (options = {}) => memoize((key: unknown): unknown => key, options);

function filled(options = {}) {
  const fn = empty(options);
  fn.warm([{ b: 1, a: 2 }], VALUE);
  fn.warm(['plain'], 42);
  return fn;
}

const contents = (fn) => fn.entries().map(({ key, value }) => [key, value]);
const clean = () => JSON.stringify(filled().dump());
const pretty = () => JSON.stringify(filled().dump(), null, 2);
const utf16be = (text: string) => Buffer.from(text, 'utf16le').swap16();
const reversed = (_name, value) =>
  value?.constructor === Object ? Object.fromEntries(Object.entries(value).reverse()) : value;

describe.each(FORMS)('the $form form', ({ save, load }) => {
  test.each(['cache.json', 'cache.json.gz'])('%s round-trips, in new folders', async (name) => {
    const [before, after] = [filled(), empty()];
    await save(before, at('a/b', name));
    expect(await load(after, at('a/b', name))).toBe(2);
    expect(contents(after)).toEqual(contents(before));
    expect(fs.readdirSync(at('a/b'))).toEqual([name]);
  });

  test('the file is JSON with one entry a line, for its owner only', async () => {
    fs.writeFileSync(at('file'), 'old', { mode: 0o644 });
    await save(filled(), at('file'));
    const text = fs.readFileSync(at('file'), 'utf8');
    expect(JSON.parse(text)).toMatchObject({ format: 'memofold', version: 1 });
    expect(JSON.parse(text.split('\n')[2])).toMatchObject({ key: ['plain'], value: 42 });
    expect(fs.statSync(at('file')).mode & 0o777).toBe(0o600);
  });

  test('an empty cache round-trips', async () => {
    await save(empty(), at('file'));
    expect(await load(empty(), at('file'))).toBe(0);
  });

  test.each(['big.json', 'big.json.gz'])('%s round-trips across many chunks', async (name) => {
    const [before, after] = [empty(), empty()];
    before.warm(['long'], 'é😀\u0001"'.repeat(200_000));
    for (let n = 0; n < 3000; n++) before.warm([n], [n / 7, '€'.repeat(n % 500), null]);
    await save(before, at(name));
    await load(after, at(name));
    expect(JSON.stringify(contents(after)) === JSON.stringify(contents(before))).toBe(true);

    const bytes = fs.readFileSync(at(name));
    const text = String(name.endsWith('.gz') ? gunzipSync(bytes) : bytes);
    expect(JSON.parse(text).entries).toHaveLength(3001);
  });

  test('an entry that is too long for one string is written in pieces', async () => {
    const value = { long: `x${'😀'.repeat(600_000)}`, list: [1, null, {}, []], '': true };
    const [before, after] = [empty(), empty()];
    before.warm([1], value);
    const { stringify } = JSON;
    const spy = jest.spyOn(JSON, 'stringify').mockImplementation((data) => {
      const text = stringify(data);
      if (text.length > 1_100_000) throw new RangeError('Invalid string length');
      return text;
    });
    await save(before, at('file')).finally(() => spy.mockRestore());
    await load(after, at('file'));
    expect(stringify(after.peek(1)) === stringify(value)).toBe(true);
  });

  test('a value as deep as may be stored round-trips', async () => {
    let value: unknown = 1n;
    for (let depth = 0; depth < 500; depth++) value = { $memofold: value };
    const [before, after] = [empty({ onError: 'throw' }), empty()];
    before.warm([1], value);
    await save(before, at('file'));
    expect(await load(after, at('file'))).toBe(1);
  });

  test('a missing file loads nothing', async () => {
    expect(await load(empty(), at('no/such/file'))).toBe(0);
  });

  test('a file: URL is a path', async () => {
    await save(filled(), pathToFileURL(at('a b.json')));
    expect(await load(empty(), at('a b.json'))).toBe(2);
  });

  test('a link stays a link, whether or not its file is there yet', async () => {
    fs.symlinkSync('real/file', at('link'));
    await save(empty(), at('link'));
    await save(filled(), at('link'));
    expect(fs.lstatSync(at('link')).isSymbolicLink()).toBe(true);
    expect(await load(empty(), at('real/file'))).toBe(2);
  });

  test('a folder is neither read nor replaced', async () => {
    const refusal = { code: 'SNAPSHOT_FILE', message: expect.stringContaining(at()) };
    await expect(save(filled(), at())).rejects.toMatchObject(refusal);
    await expect(load(empty(), at())).rejects.toMatchObject(refusal);
  });

  test('the options of dump and load are passed on', async () => {
    const [before, after] = [empty(), empty({ clock: () => 0 })];
    before.warm([1], new Error('kept'));
    await save(before, at('file'), { serializer: superjson });
    await expect(load(after, at('file'))).rejects.toThrow(/file: .*`serializer`/);
    await load(after, at('file'), { serializer: superjson, ttl: 50 });
    expect(after.inspect(1)).toMatchObject({ value: { message: 'kept' }, ttlRemaining: 50 });
  });

  test('bad arguments are refused, also where there is no file', async () => {
    await expect(save((() => 1) as never, at('file'))).rejects.toThrow(/memoized function or/);
    await expect(save(at('file') as never, empty() as never)).rejects.toThrow(/The target/);
    await expect(load(empty(), '')).rejects.toThrow(/The path must be/);
    await expect(load(empty(), new URL('data:,x'))).rejects.toThrow(/file: URL/);
    await expect(load(empty(), at('file'), { tll: 1 } as never)).rejects.toThrow(/mean `ttl`/);
    await expect(save(empty(), at('file'), { gzip: 1 } as never)).rejects.toThrow(/no option/);
    expect(fs.readdirSync(at())).toEqual([]);
  });

  test.each<[string, () => string | Uint8Array]>([
    ['a byte-order mark', () => `\ufeff${clean()}`],
    ['UTF-16LE', () => Buffer.from(`\ufeff${pretty()}`, 'utf16le')],
    ['UTF-16BE', () => utf16be(`\ufeff${pretty()}`)],
    ['UTF-16LE with no mark', () => Buffer.from(clean(), 'utf16le')],
    ['UTF-16BE with no mark', () => utf16be(clean())],
    ['CRLF', () => `${pretty()}\n`.replaceAll('\n', '\r\n')],
    ['tabs and blank lines', () => `\n\n${JSON.stringify(filled().dump(), null, '\t')}\n\n`],
    ['reordered keys', () => JSON.stringify(JSON.parse(clean()), reversed)],
    ['escaped characters', () => clean().replace('ë', '\\u00EB').replace('😀', '\\ud83d\\ude00')],
    ['gzip under another name', () => gzipSync(Buffer.from(`\ufeff${pretty()}`, 'utf16le'))],
  ])('a file with %s loads like a clean one', async (_form, make) => {
    fs.writeFileSync(at('file'), make());
    const fn = empty();
    expect(await load(fn, at('file'))).toBe(2);
    expect(contents(fn)).toEqual(contents(filled()));
  });

  test('a .gz file that was decompressed in place loads', async () => {
    fs.writeFileSync(at('file.gz'), clean());
    expect(await load(empty(), at('file.gz'))).toBe(2);
  });

  test.each<[RegExp, () => string | Uint8Array, string?]>(
    [
      [/it is empty/, () => ''],
      [/it is empty/, () => ' \n'],
      [/cut short/, () => clean().slice(0, -1)],
      [/cut short/, () => Buffer.from(clean()).subarray(0, clean().indexOf('ë') + 1)],
      [/line 3, JSON needs a colon where it has "1"/, () => pretty().replace('"version":', '"v"')],
      [/needs a quoted name where it has "}"/, () => clean().replace(/}$/, ',}')],
      [/needs the end of the file where it has "{"/, () => clean() + clean()],
      [/needs a value where it has "<"/, () => '<html>'],
      [/a string is broken at "\\n/, () => clean().replace('plain', 'pl\nain')],
      [/JSON needs a value/, () => Buffer.alloc(4096)],
      [/not valid UTF-8/, () => Buffer.from(clean().replace('😀', ''), 'latin1')],
      [/UTF-32/, () => Buffer.from('fffe00007b000000', 'hex')],
      [/over 2000 levels deep/, () => '['.repeat(1_000_000)],
      [/where it has "1111/, () => '1'.repeat(1_000_000)],
      [/does not inflate/, () => gzipSync(clean()).subarray(0, -9)],
      [/does not inflate/, () => gzipSync(clean()).fill(0, 30, 40)],
      [/must be an object/, () => 'null'],
      [/format must be "memofold"/, () => '{"name":"some-package"}'],
      [/entries\[1\]/, () => clean().replace(':42', ':{"$memofold":"Nothing"}')],
      [/Upgrade/, () => clean().replace('"version":1', '"version":2'), 'SNAPSHOT_VERSION'],
      [/is of "other"/, () => JSON.stringify(filled({ name: 'other' }).dump()), 'SNAPSHOT_NAME'],
    ].map(([cause, make, code = 'SNAPSHOT_INVALID']) => [cause, make, code]) as never,
  )('a damaged file is named, with its cause: %s', async (cause, make, code) => {
    fs.writeFileSync(at('file'), make());
    const fn = empty({ name: 'mine' });
    const error = await load(fn, at('file')).catch((thrown) => thrown);
    expect(error).toMatchObject({ name: 'MemoizeError', code });
    expect(error.message).toContain(at('file'));
    expect(error.message).toMatch(cause);
    expect(fn.entries()).toEqual([]);
  });

  test('a compressed file may inflate up to the limit, over all its members', async () => {
    const text = Buffer.from(clean());
    const padding = gzipSync(' '.repeat(100_000));
    fs.writeFileSync(at('file.gz'), Buffer.concat([padding, gzipSync(text), padding]));
    const size = text.length + 200_000;
    await expect(
      load(empty(), at('file.gz'), { maxInflatedBytes: size - 1 }),
    ).rejects.toMatchObject({
      code: 'SNAPSHOT_TOO_LARGE',
      message: expect.stringMatching(/file\.gz.*maxInflatedBytes/),
    });
    expect(await load(empty(), at('file.gz'), { maxInflatedBytes: size })).toBe(2);
    expect(await load(empty(), at('file.gz'), { maxInflatedBytes: Infinity })).toBe(2);
  });

  test("a listener's error under onError: 'throw' is not blamed on the file", async () => {
    await save(filled(), at('file'));
    const fn = empty({ onError: 'throw' });
    const error = new Error('listener');
    const stop = fn.on('store', () => {
      stop();
      throw error;
    });
    await expect(load(fn, at('file'))).rejects.toBe(error);
  });
});
