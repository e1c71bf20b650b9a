import { hostname } from 'node:os';
import { resolve } from 'node:path';
import { InputError } from '../base/errors.js';
import { RECEIVER_KINDS } from '../frontend/config.js';
import { loadExperiment, loadSite, presetNames } from './presets.js';

export type Answers = Partial<Record<string, string>>;
export type Tables = Record<string, Record<string, unknown>>;

export interface Question {
  /** Its command-line option, less the dashes. */
  readonly flag: string;
  readonly prompt: string;
  /** The table and key that the answer goes into; none if it only supplies other defaults. */
  readonly key?: readonly [string, string];
  readonly when?: (answers: Answers) => boolean;
  readonly suggest?: (answers: Answers) => string | undefined;
  /** Where the schema's default would be another radar's. */
  readonly required?: boolean;
  readonly parse?: (text: string) => unknown;
  /** Asked for without echo, and never an option, which `ps` would show. */
  readonly secret?: boolean;
}

const USUAL_EXPERIMENTS: Answers = { 'tromso-uhf': 'manda', 'svalbard-32m': 'tau0', 'svalbard-42m': 'tau0' };

const kindOf = (answers: Answers): string | undefined => answers.source?.toLowerCase();
const hasReceiver = (answers: Answers): boolean => RECEIVER_KINDS.some((kind) => kind === kindOf(answers));
const nameOrPath = (text: string): string => (/[/.]/.test(text) ? resolve(text) : text);

function number(text: string): number {
  if (!Number.isFinite(Number(text))) throw new InputError(`"${text}" is not a number`, 'Use a point for decimals.');
  return Number(text);
}

function yesOrNo(text: string): boolean {
  if (!/^(y|yes|true|n|no|false)$/i.test(text)) throw new InputError(`"${text}" is neither yes nor no`, 'Give one.');
  return /^[yt]/i.test(text);
}

function oscillatorMhz({ experiment }: Answers): string | undefined {
  const loHz = experiment && loadExperiment(experiment).lo_hz;
  return loHz ? String(loHz / 1e6) : undefined;
}

function carriersMhz(answers: Answers): string | undefined {
  if (!answers.experiment) return undefined;
  const { pulses, centre_frequency_hz: centreHz } = loadExperiment(answers.experiment);
  const if2Mhz = pulses.map(
    (pulse) => +Math.abs((centreHz + pulse.carrier_hz) / 1e6 - Number(answers['lo-mhz'])).toFixed(6),
  );
  return [...new Set(if2Mhz)].join(' ');
}

export const QUESTIONS: readonly Question[] = [
  { flag: 'id', prompt: 'Name of this unit', key: ['unit', 'id'], suggest: () => hostname() },
  {
    flag: 'data',
    prompt: 'Folder for its data',
    key: ['unit', 'data_dir'],
    suggest: () => '/var/lib/shardwatch',
    parse: resolve,
  },
  {
    flag: 'site',
    prompt: `Radar (${presetNames('site').join(', ')}, or a file)`,
    key: ['site', 'preset'],
    suggest: ({ experiment }) => (experiment && loadExperiment(experiment).site) || 'tromso-uhf',
    parse: nameOrPath,
  },
  {
    flag: 'source',
    prompt: 'Source of samples (spi, pcie, soapy, twin, simulator, replay)',
    key: ['source', 'kind'],
    suggest: (answers) => (answers.path ? 'replay' : answers.device ? 'soapy' : 'spi'),
    parse: (text) => text.toLowerCase(),
  },
  {
    flag: 'path',
    prompt: 'Recording to replay',
    key: ['source', 'path'],
    when: (answers) => kindOf(answers) === 'replay',
    parse: resolve,
  },
  {
    flag: 'device',
    prompt: 'SoapySDR device, as driver=uhd,addr=192.168.10.2',
    key: ['source', 'device'],
    when: (answers) => kindOf(answers) === 'soapy',
    required: true,
  },
  {
    flag: 'tx-channel',
    prompt: 'Its channel that carries the TX bit (none: pulses are found by their power)',
    key: ['source', 'tx_channel'],
    when: (answers) => kindOf(answers) === 'soapy',
    parse: number,
  },
  {
    flag: 'experiment',
    prompt: `Experiment, to simulate or to suggest the carriers (${presetNames('experiment').join(', ')})`,
    when: hasReceiver,
    suggest: (answers) => USUAL_EXPERIMENTS[loadSite(answers.site!).name ?? ''],
    parse: loadExperiment,
  },
  {
    flag: 'lo-mhz',
    prompt: 'RF that gives an IF2 of zero, in MHz',
    key: ['source', 'lo_mhz'],
    when: hasReceiver,
    suggest: oscillatorMhz,
    required: true,
    parse: number,
  },
  {
    flag: 'if2-inverted',
    prompt: 'Does IF2 fall as RF rises (yes, no)',
    key: ['source', 'if2_inverted'],
    when: hasReceiver,
    suggest: (answers) => (Number(answers['lo-mhz']) > (loadSite(answers.site!).frequency_mhz ?? 0) ? 'yes' : 'no'),
    parse: yesOrNo,
  },
  {
    flag: 'if2-mhz',
    prompt: 'Carriers at IF2 to begin at, in MHz, with spaces between',
    key: ['source', 'if2_mhz'],
    when: hasReceiver,
    suggest: carriersMhz,
    parse: (text) => text.split(/[,;]?\s+|(?<=\.\d+)[,;]/).map(number),
  },
  { flag: 'mqtt-url', prompt: 'MQTT broker, as mqtts://HOST:8883 (none: an embedded one)', key: ['mqtt', 'url'] },
  {
    flag: 'mqtt-username',
    prompt: 'User name at the broker',
    key: ['mqtt', 'username'],
    when: (answers) => !!answers['mqtt-url'],
  },
  {
    flag: 'mqtt-password',
    prompt: 'Password',
    key: ['mqtt', 'password'],
    when: (answers) => !!answers['mqtt-username'],
    secret: true,
  },
  {
    flag: 'mqtt-password-file',
    prompt: 'File that holds the password',
    key: ['mqtt', 'password_file'],
    when: (answers) => !!answers['mqtt-username'] && !answers['mqtt-password'],
    parse: resolve,
  },
  {
    flag: 'mqtt-ca-file',
    prompt: "Certificate that signs the broker's (none: a public authority)",
    key: ['mqtt', 'ca_file'],
    when: (answers) => /^mqtts/i.test(answers['mqtt-url'] ?? ''),
    parse: resolve,
  },
  {
    flag: 'web-port',
    prompt: 'Port of the web page (0: no page)',
    key: ['web', 'port'],
    suggest: () => '8080',
    parse: number,
  },
];

/** A receiver finds out what the radar sends, so there the experiment only suggests other answers. */
function placeExperiment(tables: Tables, experiment: string): void {
  const { source } = tables;
  if (source?.kind === 'simulator') source.experiment = experiment;
  else if (source?.kind === 'twin') source.twin_radar = [{ at_s: 0, experiment }];
  else if (source?.kind === 'replay') tables.detect = { experiment };
}

export function tablesOf(answers: Answers): Tables {
  const tables: Tables = {};
  for (const { flag, key, parse } of QUESTIONS) {
    const text = answers[flag];
    if (!text) continue;
    const value = parse ? parse(text) : text;
    if (key) (tables[key[0]] ??= {})[key[1]] = value;
  }
  if (answers.experiment) placeExperiment(tables, nameOrPath(answers.experiment));
  return tables;
}
