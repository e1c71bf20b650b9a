// `npm run docs`: brings the manual's generated tables up to date.
import { writeFileSync } from 'node:fs';
import { packagePath } from '../../host/base/paths.js';
import { PAGES, read, withTables } from './tables.js';

for (const page of PAGES) writeFileSync(packagePath(page), withTables(read(page)));
