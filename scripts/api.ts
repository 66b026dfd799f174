// Rewrites the report of the public API from the built package.
import { writeFileSync } from 'node:fs';
import { ROOT } from './project';
import { PublicApi, REPORT_PATH } from './public-api';

writeFileSync(REPORT_PATH, await new PublicApi(ROOT).report());
console.log(`Wrote ${REPORT_PATH}. Read its diff before you commit it.`);
