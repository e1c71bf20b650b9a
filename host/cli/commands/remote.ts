import { accessSync, constants, statSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Command } from 'commander';
import { InputError } from '../../base/errors.js';
import { parseOr } from '../../base/schema.js';
import { readTextFile } from '../../base/text.js';
import { Remote } from '../../fleet/remote.js';
import { RequestError } from '../../fleet/requester.js';
import { fetchRaw, fetchSupport, sendCatalogue } from '../../fleet/transfers.js';
import { readSignedPackage, sendUpdate } from '../../fleet/update.js';
import { unitIdSchema } from '../../publish/mqtt/broker.js';
import { numberArgument } from '../arguments.js';
import { addBrokerOptions, type BrokerFlags, brokerFrom, prefixFrom } from '../broker-options.js';
import { clearStatus, note, print, printable, showStatus, warn } from '../output.js';

const MAX_CATALOGUE_BYTES = 128 << 20;
/** Times, which would otherwise pass for numbers. */
const TEXT_KEYS = new Set(['from', 'to']);

const HELP = `
Commands:
  status                       health, and the settings in force
  events [from=T] [to=T] [kind=K] [limit=N] [offset=N]
  raw ID --out FILE.sigmf      an event's samples; run it again to resume
  logs [limit=N] [level=warn]  the newest lines of the log
  support --out FILE           versions, configuration, self-test and logs, as JSON
  audit [limit=N]              who changed what
  selftest
  settings                     shows them
Only where the unit's mqtt.allow has them:
  settings KEY=VALUE...        null returns a key to its configured value, and reset=true all
  pause, resume, reload, restart
  catalogue FILE               replaces the orbit catalogue; reset=true returns to the configured one
  update FILE.deb              installs a package that is signed in FILE.deb.minisig, and waits for the outcome`;

interface RemoteFlags extends BrokerFlags {
  readonly out?: string;
  readonly json?: boolean;
  readonly timeoutS: number;
}

function valueOf(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

function parametersOf(command: string, words: string[]): object {
  const entries = words.map((word) => {
    const [, key, text] = /^(\w+)=(.*)$/s.exec(word) ?? [];
    if (!key || key === 'id') throw new InputError(`"${word}" is no parameter`, 'Write KEY=VALUE, such as limit=5.');
    return [key, TEXT_KEYS.has(key) ? text : valueOf(text)] as const;
  });
  if (command !== 'settings') return Object.fromEntries(entries);
  const { reset, ...set } = Object.fromEntries(entries);
  return { reset, ...(Object.keys(set).length > 0 && { set }) };
}

function progress(doneBytes: number, allBytes: number): void {
  if (process.stderr.isTTY) showStatus(`${(doneBytes / 1e6).toFixed(1)} of ${(allBytes / 1e6).toFixed(1)} MB`);
}

function checkWritable(out: string): void {
  try {
    accessSync(`${dirname(out)}/`, constants.W_OK);
  } catch {
    throw new InputError(`Cannot write in ${dirname(out)}`, 'Give --out in a folder that you may write to.');
  }
  if (statSync(out, { throwIfNoEntry: false })?.isDirectory())
    throw new InputError(`${out} is a folder`, 'Give --out the name of a file.');
}

/** Checks all that it can before the broker is troubled. */
function taskOf(command: string, words: string[], { out }: RemoteFlags): (remote: Remote) => Promise<unknown> {
  if (command === 'raw') {
    if (words.length !== 1 || !out?.endsWith('.sigmf')) {
      throw new InputError("raw needs an event's id and a file", 'Write: raw ID --out FILE.sigmf');
    }
    checkWritable(out);
    return async (remote) => ({ event: words[0], out, bytes: await fetchRaw(remote, words[0], out, progress) });
  }
  if (command === 'support') {
    if (words.length > 0 || !out) throw new InputError('support needs a file', 'Write: support --out FILE.json');
    checkWritable(out);
    return async (remote) => ({ out, bytes: await fetchSupport(remote, out, progress) });
  }
  if (out !== undefined) throw new InputError('Only raw and support take --out', 'Leave it out.');
  if (command === 'update') {
    if (words.length !== 1) throw new InputError('update needs one file', 'Write: update FILE.deb');
    const signed = readSignedPackage(words[0]);
    return (remote) => sendUpdate(remote, signed, progress, (news) => note(printable(news)));
  }
  if (command === 'catalogue' && !words[0]?.startsWith('reset=')) {
    if (words.length !== 1) throw new InputError('catalogue needs one file', 'Write: catalogue FILE');
    const text = readTextFile(words[0], 'catalogue', MAX_CATALOGUE_BYTES);
    return (remote) => sendCatalogue(remote, text, progress);
  }
  const parameters = parametersOf(command, words);
  return (remote) => remote.ask(parameters);
}

function textOf(command: string, answer: unknown, json: boolean): string {
  const { lines } = (answer ?? {}) as { lines?: unknown };
  const parts = command === 'logs' && Array.isArray(lines) ? lines : [answer ?? null];
  const text = parts.map((part) => `${JSON.stringify(part, null, json || command === 'logs' ? 0 : 2)}\n`).join('');
  // JSON leaves these as they are, and a terminal may take them for commands.
  return text.replace(/[\x7f-\x9f]/g, (char) => `\\u00${char.charCodeAt(0).toString(16)}`);
}

async function run(unit: string, command: string, words: string[], flags: RemoteFlags): Promise<void> {
  parseOr(unitIdSchema, unit, ([problem]) => new InputError(`A unit's id ${problem}`, 'Give its unit.id.'));
  if (!/^[\w-]{1,32}$/.test(command)) throw new InputError(`"${command}" is no command`, 'See shardwatch help remote.');
  const task = taskOf(command, words, flags);
  const [broker, prefix] = [brokerFrom(flags), prefixFrom(flags)];
  const remote = new Remote({ broker, prefix, unit, command, timeoutMs: 1000 * flags.timeoutS, notice: warn });
  try {
    const answer = await task(remote);
    await print(textOf(command, answer, flags.json ?? false));
    if (command === 'selftest' && !(answer as { passed?: boolean } | null)?.passed) process.exitCode = 1;
    if (command === 'update') {
      const { state, detail } = answer as { state: string; detail: string };
      if (state === 'refused') throw new InputError(printable(`${unit}: ${detail}`), 'Nothing was changed.');
      if (state !== 'installed') throw new Error(printable(`${unit} has gone back to its old version. ${detail}.`));
    }
  } catch (error) {
    if (!(error instanceof RequestError)) throw error;
    const message = error.message.replace(/[^\P{Cc}\n]/gu, ' ');
    if (error.failure === 'error') throw Object.assign(new InputError('', ''), { message: `${unit}: ${message}` });
    const silent = error.failure === 'unheard' || error.failure === 'timeout';
    const remedy = silent ? ` Check that ${unit} is online under ${prefix}/, and the broker's access rules.` : '';
    const resume = command === 'raw' || command === 'update' ? ' Run this again to resume.' : '';
    throw new Error(`${message}.${remedy}${resume}`, { cause: error });
  } finally {
    clearStatus();
    remote.close();
  }
}

export function define(command: Command): void {
  command
    .argument('<unit>', "the unit's id")
    .argument('<command>', 'see below')
    .argument('[parameters...]', 'KEY=VALUE, where a value is JSON or plain text')
    .option('--out <file>', 'the file that raw or support writes')
    .option('--timeout-s <seconds>', 'how long to wait for each answer', numberArgument(0.1, 3600), 20)
    .option('--json', 'print the answer on one line')
    .addHelpText('after', HELP);
  addBrokerOptions(command);
  command.action(run);
}
