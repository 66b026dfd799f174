import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { temporaryFolder } from '../../../support/folders';
import { useBundle } from '../../../support/processes';
import { describeOnEachBinding } from '../../../support/processes/sqlite-bindings';

describeOnEachBinding('a script that is edited between runs', (runtime) => {
  const library = useBundle(join(__dirname, 'library.ts'));
  const at = temporaryFolder();

  /** Writes the script, runs it, and gives its answer and whether the function ran. */
  async function run(option: string, { prompt = 'Sum up', method = 'trim', footer = '' } = {}) {
    writeFileSync(
      at('script.cjs'),
      `const { fingerprint, memoize, sqliteStore } = require(${JSON.stringify(library())});
      const PROMPT = '${prompt}';
      let source = 'disk';
      async function summarize(text) {
        source = 'function';
        return PROMPT + ': ' + text.${method}();
      }
      const store = sqliteStore(${JSON.stringify(at('cache.db'))}, { timeout: 20000 });
      const options = { name: 'summarize', store, onError: 'throw', ${option} };
      memoize(summarize, options)('text').then((answer) => console.log(answer + ', from ' + source));
      ${footer}`,
    );
    const [program, ...args] = [...runtime.command, at('script.cjs')];
    const options = { env: { ...process.env, ...runtime.env }, timeout: 50_000 };
    return (await promisify(execFile)(program!, args, options)).stdout.trim();
  }

  test("with a constant version, it gets the old code's answer until that is changed", async () => {
    expect(await run('version: 1')).toBe('Sum up: text, from function');
    expect(await run('version: 1', { prompt: 'Shorten' })).toBe('Sum up: text, from disk');
    expect(await run('version: 2', { prompt: 'Shorten' })).toBe('Shorten: text, from function');
  });

  test.each([
    ['version', 'function'],
    ['namespace', 'disk'],
  ])('a fingerprint as its %s follows each edit of a part', async (name, afterUndo) => {
    const option = `${name}: fingerprint(summarize, PROMPT)`;
    expect(await run(option)).toBe('Sum up: text, from function');
    expect(await run(option, { footer: 'const unrelated = 1;' })).toBe('Sum up: text, from disk');
    expect(await run(option, { method: 'toUpperCase' })).toBe('Sum up: TEXT, from function');
    expect(await run(option, { prompt: 'Shorten' })).toBe('Shorten: text, from function');
    expect(await run(option)).toBe(`Sum up: text, from ${afterUndo}`);
  });
});
