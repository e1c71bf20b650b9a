/* A program that salvages the store in one folder into the unit's store in another, and prints what came of it. */
import { getPriority, setPriority } from 'node:os';
import { messageOf } from '../../base/errors.js';
import { openUnitStore } from '../unit/tables.js';
import { salvage } from './salvage.js';

const [oldDir, dir, unit] = process.argv.slice(2);
try {
  setPriority(Math.min(19, getPriority() + 10));
  const store = openUnitStore(dir);
  process.stdout.write(salvage(oldDir, store, unit));
  store.close();
} catch (error) {
  process.stderr.write(messageOf(error));
  process.exitCode = 1;
}
