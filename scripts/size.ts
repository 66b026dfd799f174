// Shows what a browser bundle of `memoize` alone holds, and what it weighs.
import { bundleMemoize, checkContents, checkSize } from './bundle-size';
import { ROOT } from './project';

const built = await bundleMemoize(ROOT);

console.log('Minified bytes, by file:');
for (const [path, bytes] of [...built.parts].sort(([, a], [, b]) => b - a)) {
  console.log(`${String(bytes).padStart(7)}  ${path}`);
}
checkContents(built);
console.log(`\n${checkSize(built)}`);
