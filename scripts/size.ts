// Shows what each browser bundle holds and weighs, and fails if one is past its limits.
import { parseArgs } from 'node:util';
import { bundle } from './bundle';
import { ALLOWANCES, checkContents, checkSize, WITH_LITE } from './bundle-size';
import { ROOT } from './project';

const { positionals } = parseArgs({ allowPositionals: true });

const unknown = positionals.find((name) => !(name in ALLOWANCES));
if (unknown) throw new Error(`"${unknown}" is not one of ${Object.keys(ALLOWANCES).join(', ')}.`);

for (const [name, allowance] of Object.entries(ALLOWANCES)) {
  if (positionals.length > 0 && !positionals.includes(name)) continue;
  const built = await bundle(ROOT, allowance.source, WITH_LITE);
  console.log(`\n${allowance.title}: minified bytes, by source`);
  for (const [path, bytes] of [...built.parts].sort(([, a], [, b]) => b - a)) {
    console.log(`${String(bytes).padStart(7)}  ${path}`);
  }
  const checks = [
    () => checkContents(allowance, built),
    () => console.log(`${allowance.title}: ${checkSize(allowance, built)}`),
  ];
  for (const check of checks) {
    try {
      check();
    } catch (error) {
      console.log(`FAIL  ${(error as Error).message}`);
      process.exitCode = 1;
    }
  }
}
