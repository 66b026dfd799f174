import { cases, mode } from './classes.js';

for (const run of Object.values(cases)) await run();
console.log(`${mode}: ${Object.keys(cases).length} cases`);
