// Runs the command at each limit in docs/reference/inputs.md and beyond it, with 4 GB of address space and 60 s of processor time.
import { capped, LIMITS, removeFiles, scan } from '../stream/limits.js';
import { check } from './report.js';

let failures = 0;
for (const [limit, within, beyond, cause] of LIMITS) {
  const args = within();
  const [at, past] = [await capped(args), await capped(scan(beyond()))];
  removeFiles();
  const reached =
    at.status === 0 &&
    (args[0] === 'scan' ? /events? in (?!0\.0 s)/.test(at.stderr) : JSON.parse(at.stdout).read_samples > 0);
  const refused = past.status === 2 && cause.test(past.stderr);
  console.log(
    `${limit}: ${reached ? 'reached' : `NOT reached: ${at.stderr}`}; ${refused ? 'refused beyond' : `NOT refused: ${past.stderr}`}`,
  );
  failures += Number(!reached) + Number(!refused);
}
check('Limits that do not hold', failures, '≤', 0);
