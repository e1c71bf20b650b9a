import { accessSync, constants, existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { type Command, Option } from 'commander';
import { InputError, messageOf } from '../../base/errors.js';
import { type Answers, type Question, QUESTIONS, tablesOf } from '../../config/interview.js';
import { ConfigError } from '../../base/schema.js';
import { saveConfig } from '../../config/save.js';
import type { Tables } from '../../config/tables.js';
import { checkUnitConfig } from '../../config/unit.js';
import { type FoundDevice, listDevices } from '../../frontend/soapy/process.js';
import { printable } from '../output.js';
import { checkAsService, SERVICE_CONFIG } from '../service-user.js';

const say = (text: string): void => void process.stderr.write(text);
const optionOf = ({ flag, prompt }: Question): Option => new Option(`--${flag} <value>`, prompt);

interface Terminal {
  /** Null at the end of the input. */
  ask(prompt: string, secret?: boolean): Promise<string | null>;
  close(): void;
}

function openTerminal(): Terminal {
  let muted = false;
  const output = new Writable({ write: (chunk, _, done) => (muted || say(String(chunk)), done()) });
  const reader = createInterface({ input: process.stdin, output, terminal: process.stdin.isTTY });
  reader.on('SIGINT', () => process.exit(130));
  const lines = reader[Symbol.asyncIterator]();
  return {
    async ask(prompt, secret = false) {
      reader.setPrompt(prompt);
      say(prompt);
      muted = secret;
      const { value, done } = await lines.next();
      muted = false;
      if (secret || done || !process.stdin.isTTY) say('\n');
      return done ? null : secret ? value : value.trim();
    },
    close: () => reader.close(),
  };
}

/** Throws what is wrong with this answer; what is still unanswered does not count. */
async function checkAnswer({ flag, key, required }: Question, answers: Answers, path: string): Promise<void> {
  if (required && !answers[flag]) throw new InputError(`--${flag} is needed for this site`, 'Give a value.');
  await checkUnitConfig(tablesOf(answers), path).catch((error) => {
    if (!(error instanceof ConfigError)) throw error;
    const own = error.problems.filter((problem) => key && problem.startsWith(key.join('.')));
    if (own.length > 0) throw new ConfigError(`--${flag}`, own);
  });
}

const NO_DEVICES = 'No SoapySDR device was found. Check its cable, and that its driver is installed.\n';
const deviceLine = ({ device, label }: FoundDevice): string => printable(label ? `${device}  (${label})` : device);

/** Shows the devices, and suggests the first. A file may be written before its device or its driver is there. */
async function offerDevices(): Promise<string | undefined> {
  const found = await listDevices().catch((error: unknown) => say(`${messageOf(error)}\n`));
  if (!found) return undefined;
  say(found.length > 0 ? `SoapySDR devices:\n${found.map((one) => `  ${deviceLine(one)}\n`).join('')}` : NO_DEVICES);
  return found[0]?.device;
}

async function printDevices(): Promise<void> {
  const found = await listDevices();
  if (found.length === 0) say(NO_DEVICES);
  for (const one of found) console.log(deviceLine(one));
}

async function interview(given: Answers, terminal: Terminal | null, path: string): Promise<Answers> {
  const answers = { ...given };
  for (const question of QUESTIONS) {
    const { flag, prompt, when, suggest, secret } = question;
    while (when?.(answers) ?? true) {
      const suggested = given[flag] ?? (flag === 'device' ? await offerDevices() : suggest?.(answers));
      const typed = await terminal?.ask(`${prompt}${suggested ? ` [${suggested}]` : ''}: `, secret);
      answers[flag] = typed || suggested;
      try {
        await checkAnswer(question, answers, path);
        break;
      } catch (error) {
        if (!(error instanceof InputError) || typeof typed !== 'string') throw error;
        say(`${error instanceof ConfigError ? error.problems.join('\n') : error.message}\n`);
      }
    }
  }
  return answers;
}

const cannotWrite = (path: string, error: unknown): InputError =>
  new InputError(`Cannot write ${path}: ${messageOf(error)}`, 'Use sudo, or give another --config.');

/** Before any question is asked, so that no answers are lost. */
function checkWritable(path: string): void {
  let folder = dirname(path);
  while (!existsSync(folder)) folder = dirname(folder);
  try {
    accessSync(`${folder}/`, constants.W_OK);
  } catch (error) {
    throw cannotWrite(path, error);
  }
}

async function setup(flags: { config: string; force?: boolean } & Record<string, unknown>): Promise<void> {
  if (flags.listDevices) return printDevices();
  const path = resolve(flags.config);
  if (existsSync(path) && !flags.force) {
    throw new InputError(`${path} exists`, 'Edit it, or give --force to replace it and keep a copy.');
  }
  checkWritable(path);
  const given: Answers = {};
  for (const question of QUESTIONS) {
    const text = flags[optionOf(question).attributeName()];
    if (typeof text === 'string') given[question.flag] = text.trim();
  }
  const terminal = Object.keys(given).length === 0 ? openTerminal() : null;
  const tables = tablesOf(await interview(given, terminal, path).finally(() => terminal?.close()));
  checkAsService(tables as Tables, path, (await checkUnitConfig(tables, path)).unit.data_dir);
  try {
    saveConfig(path, tables);
  } catch (error) {
    throw cannotWrite(path, error);
  }
  const start = path === SERVICE_CONFIG ? 'systemctl enable --now shardwatch' : `shardwatch run --config ${path}`;
  say(`Wrote ${path}. Start the unit with: ${start}\n`);
}

export function define(command: Command): void {
  command
    .option('--config <file>', 'the file to write', SERVICE_CONFIG)
    .option('--force', 'replace it, keeping the old one as FILE.old')
    .option('--list-devices', 'only list the SoapySDR devices that can be found')
    .action(setup);
  for (const question of QUESTIONS.filter(({ secret }) => !secret)) {
    command.addOption(optionOf(question).helpGroup('Answers (give any, and nothing is asked):'));
  }
}
