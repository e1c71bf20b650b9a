/* The program of shardwatch-update.service, and with the argument `recover` of shardwatch-update-undo.service. */
import { UpdateHelper } from './helper.js';
import { readStatus } from './status.js';

const helper = new UpdateHelper();
await (process.argv[2] === 'recover' ? helper.recover() : helper.update());
const status = readStatus('/var/lib/shardwatch-update');
// The number is the journal's priority.
if (status) console.log(`<${status.state === 'installed' ? 6 : 4}>${JSON.stringify(status)}`);
