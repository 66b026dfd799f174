import { readFileSync } from 'node:fs';
import { transform } from 'esbuild';
import { SHORT_NAMES } from './internal-names.mjs';

const compact = async (code) => (await transform(code, { minifyWhitespace: true })).code;

/** Node would have to read them on every import. esbuild keeps those on members. */
async function withoutComments(code) {
  const bare = code.replace(/^ *(\/\/.*|\/\*\*[^]*?\*\/)\n/gm, '');
  // Such a line could also be text in a template literal, so the program must stay the same.
  return bare === code || (await compact(bare)) === (await compact(code)) ? bare : code;
}

/** Once modules are merged, no minifier does this, and V8 looks each constant up where it is used. */
async function withNumbersInlined(code) {
  const define = {};
  const rest = code.replace(/^const ([A-Z_]+) = (-?[\d.e]+);\n/gm, (line, name, number) => {
    if (new RegExp(`^export \\{[^}]*\\b${name}\\b`, 'm').test(code)) return line;
    define[name] = number;
    return '';
  });
  return rest === code ? code : (await transform(rest, { define })).code;
}

/** Turns one module of lib into the JavaScript that is shipped. Functions and variables keep their names. */
export async function transpile(source, sourcefile) {
  const { code } = await transform(source, {
    loader: 'ts',
    target: 'es2022',
    tsconfigRaw: readFileSync('tsconfig.json', 'utf8'),
    sourcefile,
    mangleProps: new RegExp(`^(${Object.keys(SHORT_NAMES).join('|')})$`),
    mangleCache: SHORT_NAMES,
  });
  return withoutComments(await withNumbersInlined(code));
}
