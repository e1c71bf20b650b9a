// The manual's reference tables, made from the schemas, the types, the presets and the commands themselves.
import { readdirSync, readFileSync } from 'node:fs';
import { Command } from 'commander';
import ts from 'typescript';
import { z } from 'zod';
import { packagePath } from '../../host/base/paths.js';
import { COMMANDS } from '../../host/cli/command-list.js';
import { experimentSchema, loadExperiment, loadSite, presetNames } from '../../host/config/presets.js';
import { timetableSchema } from '../../host/config/timetable.js';
import { unitSchema } from '../../host/config/unit-schema.js';
import { FLAGS } from '../../host/publish/web/browser/event-words.js';

export const PAGES = [
  'README.md',
  ...readdirSync(packagePath('docs'), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

export const read = (path: string) => readFileSync(packagePath(path), 'utf8');

const code = (value) => `\`${value}\``;
const row = (cells) => `| ${cells.map((cell) => String(cell ?? '').replaceAll('|', '\\|')).join(' | ')} |`;
const table = (head, rows) => [row(head), `|${'---|'.repeat(head.length)}`, ...rows.map(row)].join('\n');

function described(name, text) {
  if (!text) throw new Error(`${name} has no description, and the manual needs one`);
  return text;
}

const jsonSchema = (schema) => z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' });

const shortNumber = (value) => (value >= 1e6 ? value.toExponential().replace('+', '') : value);

function valuesOf(key) {
  if (key.type === 'array') return key.items.enum ? `list of ${valuesOf(key.items)}` : 'list';
  if (key.enum) return key.enum.map(code).join(', ');
  if (key.type === 'boolean') return 'boolean';
  if (key.type === 'object') return 'table';
  if (key.type !== 'number' && key.type !== 'integer') return 'text';
  const least = key.minimum ?? key.exclusiveMinimum;
  const most = key.maximum ?? key.exclusiveMaximum ?? Infinity;
  if (least === undefined) return 'number';
  const from = `${key.minimum === undefined ? '>' : ''}${shortNumber(least)}`;
  if (most < Number.MAX_SAFE_INTEGER) return `${from} to ${shortNumber(most)}`;
  return key.minimum === undefined ? from : `≥${from}`;
}

/** A row for each key, and for each key of a list of tables. */
function keyRows({ properties, required = [] }, prefix = '') {
  return Object.entries(properties).flatMap(([name, key]) => {
    if (name === 'version' || name === 'kind') return [];
    if (key.items?.properties) return keyRows(key.items, `${name}[].`);
    const usual = key.default === undefined ? '' : code(JSON.stringify(key.default));
    const meaning = described(prefix + name, key.description);
    return [[code(prefix + name), valuesOf(key), required.includes(name) ? 'required' : usual, meaning]];
  });
}

const keyTable = (rows) => table(['Key', 'Values', 'Default', 'Meaning'], rows);

function configTables() {
  const { source, ...tables } = jsonSchema(unitSchema('.')).properties;
  const [replay, simulator, board, soapy] = source.oneOf.map((kind) => keyRows(kind));
  const isIn = (rows) => (one) => rows.some((other) => row(other) === row(one));
  const shared = board.filter(isIn(soapy));
  const own = (rows) => keyTable(rows.filter((one) => !isIn(shared)(one)));
  return {
    ...Object.fromEntries(
      Object.entries(tables).flatMap(([name, each]) => (each.properties ? [[name, keyTable(keyRows(each))]] : [])),
    ),
    replay: keyTable(replay),
    simulator: keyTable(simulator),
    receiver: keyTable(shared),
    board: own(board),
    soapy: own(soapy),
    experiment: keyTable(keyRows(jsonSchema(experimentSchema))),
    timetable: keyTable(keyRows(jsonSchema(timetableSchema))),
  };
}

/** The members of these interfaces, each with its doc comment. */
function fieldTable(path, ...names) {
  const { statements } = ts.createSourceFile(path, read(path), ts.ScriptTarget.Latest, true);
  const members = names.flatMap((name) => statements.find((each) => each.name?.text === name).members);
  return table(
    ['Field', 'Meaning'],
    members.map(({ name, jsDoc }) => [code(name.text), described(name.text, jsDoc?.[0].comment).replace(/\s+/g, ' ')]),
  );
}

function siteTable() {
  const keys = ['frequency_mhz', 'gain_db', 'beamwidth_deg', 'power_mw', 'tsys_k', 'azimuth_deg', 'elevation_deg'];
  return table(
    ['Site', 'MHz', 'Gain, dB', 'Beam, °', 'Power, MW', 'Tsys, K', 'Azimuth, °', 'Elevation, °'],
    presetNames('site').map((name) => [code(name), ...keys.map((key) => loadSite(name)[key])]),
  );
}

function experimentTable() {
  const distinct = (values) => [...new Set(values)].join(', ');
  return table(
    ['Experiment', 'Site', 'Bauds × µs', 'Pulses / cycle in µs', 'Carriers, MHz', 'MS/s'],
    presetNames('experiment').map((name) => {
      const { site, pulses, cycle_us, centre_frequency_hz, sample_rate_hz } = loadExperiment(name);
      return [
        code(name),
        site,
        distinct(pulses.map(({ bauds, baud_us }) => `${bauds}×${baud_us}`)),
        `${pulses.length}/${cycle_us}`,
        distinct(pulses.map(({ carrier_hz }) => (centre_frequency_hz + carrier_hz) / 1e6)),
        sample_rate_hz / 1e6,
      ];
    }),
  );
}

/** What a command adds after its options. */
function epilogueOf(command) {
  let help = '';
  command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
  return help.slice(command.helpInformation().length).trim();
}

export const COMMAND_DEFINITIONS = new Map<string, Command>();
for (const [name, summary] of Object.entries(COMMANDS)) {
  const command = new Command(name).description(summary).helpOption(false);
  (await import(`../../host/cli/commands/${name}.ts`)).define(command);
  COMMAND_DEFINITIONS.set(name, command);
}

/** An option that an earlier command has too is only named. */
function commandSections() {
  const firstIn = new Map();
  const sections = [];
  for (const [name, command] of COMMAND_DEFINITIONS) {
    const help = command.createHelp();
    const rows = command.registeredArguments.map((each) => [code(each.name()), help.argumentDescription(each)]);
    const repeated = {};
    for (const option of help.visibleOptions(command)) {
      const meaning = ['site', 'experiment'].reduce(
        (text, kind) => text.replace(presetNames(kind).join(', '), 'a [preset](presets.md)'),
        help.optionDescription(option) + (option.mandatory ? ' (required)' : ''),
      );
      const earlier = firstIn.get(option.flags + meaning);
      if (earlier) (repeated[earlier] ??= []).push(code(option.long));
      else {
        firstIn.set(option.flags + meaning, name);
        rows.push([code(option.flags), meaning]);
      }
    }
    const epilogue = epilogueOf(command);
    sections.push(
      `## ${name}`,
      `${code(`shardwatch ${name} ${command.usage()}`)}: ${command.description()}.`,
      ...(rows.length > 0 ? [table(['Option', 'Meaning'], rows)] : []),
      ...Object.entries(repeated).map(([other, flags]) => `As for [${other}](#${other}): ${flags.join(', ')}.`),
      ...(epilogue ? [epilogue.includes('\n') ? `\`\`\`text\n${epilogue}\n\`\`\`` : epilogue] : []),
    );
  }
  return sections.join('\n\n');
}

const TABLES = {
  ...Object.fromEntries(Object.entries(configTables()).map(([name, text]) => [`${name} keys`, text])),
  'event fields': fieldTable('host/measure/types.ts', 'Measurement', 'RadarEvent'),
  'event flags': table(
    ['Flag', 'Meaning'],
    Object.entries(FLAGS).map(([flag, meaning]) => [code(flag), meaning]),
  ),
  'health fields': fieldTable('host/publish/health.ts', 'Health'),
  sites: siteTable(),
  experiments: experimentTable(),
  commands: commandSections(),
};

export const TABLE_NAMES = Object.keys(TABLES);

/** A page with whatever stands between `<!-- generated: NAME -->` and `<!-- end -->` made anew. */
export const withTables = (page: string) =>
  page.replace(/(<!-- generated: (.+?) -->)[^]*?(<!-- end -->)/g, (_, start, name, end) =>
    [start, described(`The table ${name}`, TABLES[name]), end].join('\n\n'),
  );
