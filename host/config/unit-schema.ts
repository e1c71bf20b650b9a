import { accessSync, constants, existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { z } from 'zod';
import { parseUtc } from '../base/dates.js';
import { packagePath } from '../base/paths.js';
import { fileError, readTextFile } from '../base/text.js';
import { searchSettingsSchema } from '../detect/settings.js';
import { frontendConfigSchema } from '../frontend/config.js';
import { soapyConfigSchema } from '../frontend/soapy/config.js';
import {
  DEFAULT_KEEPALIVE_S,
  loginProblems,
  parseBrokerUrl,
  topicPrefixSchema,
  unitIdSchema,
} from '../publish/mqtt/broker.js';
import { webAccessProblem } from '../publish/web/access.js';
import { loadExperiment, loadExperimentSearch, loadSite, patternKey, siteValuesSchema } from './presets.js';
import { attempt } from '../base/schema.js';
import { loadTimetable, timeSchema } from './timetable.js';
import { updateSchema } from './update-schema.js';

/** The remote commands that change something. */
const GUARDED_COMMANDS = [
  'pause',
  'resume',
  'settings',
  'selftest',
  'reload',
  'restart',
  'catalogue',
  'update',
] as const;

const text = z.string().min(1);
const port = z.int().min(0).max(65_535);
const speed = z
  .number()
  .min(0)
  .max(1e6)
  .refine((value) => value === 0 || value >= 0.01, 'must be 0, or at least 0.01')
  .describe('Times real time. At 0 it runs as fast as the search, and no work is shed');

/** Runs a check across keys even when other keys have problems, so that all are listed at once. */
const always = { when: ({ value }: { value: unknown }) => typeof value === 'object' && value !== null };

/** The one schema of a unit's configuration. Paths count from `dir`; presets, timetables and keys are read here. */
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the type is the schema's own
export function unitSchema(dir: string, running = false) {
  const input = (path: string): string =>
    !existsSync(resolve(dir, path)) && existsSync(path) ? resolve(path) : resolve(dir, path);
  const preset = (name: string): string => (/[/.]/.test(name) ? input(name) : name);
  const contents = text.transform(attempt((path) => readTextFile(input(path))));
  const readable = (path: string): string => {
    try {
      accessSync(input(path), constants.R_OK);
      return input(path);
    } catch (error) {
      throw fileError(error, input(path), 'file');
    }
  };
  const timetable = (name: string): string => {
    const shipped = resolve(packagePath('config/timetables'), `${encodeURIComponent(name.toLowerCase())}.toml`);
    return existsSync(shipped) ? shipped : input(name);
  };

  const replay = z.strictObject({
    kind: z.literal('replay'),
    path: text
      .transform(attempt((path) => readable(existsSync(input(`${path}.sigmf-meta`)) ? `${path}.sigmf-meta` : path)))
      .describe('Any recording that `scan` reads, except a pipe'),
    speed: speed.default(1),
    sample_rate_hz: z.number().min(1e3).max(1e9).optional().describe('As `scan --sample-rate`'),
    frequency_mhz: z.number().min(1).max(1e6).optional().describe('As `scan --frequency-mhz`'),
    start: timeSchema
      .transform(attempt((time) => parseUtc(time instanceof Date ? time.toISOString() : String(time))))
      .optional()
      .describe('As `scan --start`'),
    datatype: text.optional().describe('As `scan --datatype`'),
    channel: text.optional().describe('As `scan --channel`'),
    tx_channel: text.optional().describe('As `scan --tx-channel`'),
    mirror: z.boolean().optional().describe('As `scan --mirror`'),
    tx_timing: z.enum(['bit', 'metadata', 'power']).optional().describe('As `scan --tx-timing`'),
  });
  const simulator = z.strictObject({
    kind: z.literal('simulator'),
    speed: speed.default(1),
    experiment: text
      .transform(attempt((name) => loadExperiment(preset(name))))
      .prefault('manda')
      .describe('The preset or file whose pulses are simulated'),
    crossings_per_h: z.number().min(0).max(7200).default(60).describe('Mean rate of simulated objects'),
    seed: z.int().min(0).default(1).describe('The same seed gives the same samples'),
  });

  const mqtt = z
    .strictObject({
      url: text
        .transform(attempt(parseBrokerUrl))
        .optional()
        .describe('`mqtt://`, `mqtts://`, `ws://` or `wss://`. Unset: an embedded broker, on 127.0.0.1 only'),
      prefix: topicPrefixSchema.describe("What comes before the unit's id in each topic. Unset: `shardwatch`"),
      username: text.optional().describe('The login, unless it is in the URL'),
      password: text.optional().describe("The login's password"),
      password_file: contents.optional().describe('A file that holds the password'),
      ca_file: contents
        .optional()
        .describe("The authority that signed the broker's certificate, as PEM. Unset: the public ones"),
      cert_file: contents.optional().describe('A client certificate, as PEM'),
      key_file: contents.optional().describe("The client certificate's key"),
      embedded_port: port
        .default(1883)
        .describe('The port of the embedded broker. If it is taken, or 0, a free one is used and logged'),
      keepalive_s: z
        .int()
        .min(1)
        .max(3600)
        .default(DEFAULT_KEEPALIVE_S)
        .describe('A dead link is noticed within 1.5 times this'),
      health_s: z.number().min(0.5).max(3600).default(10).describe('The interval between health messages'),
      summary_s: z.int().min(1).max(86_400).default(600).describe('The period that each summary covers'),
      allow: z.array(z.enum(GUARDED_COMMANDS)).default([]).describe('The remote commands that may change the unit'),
    })
    .superRefine((given, context) => {
      const object = (key: string, message: string): void => context.addIssue({ code: 'custom', path: [key], message });
      const allow = [given.allow].flat();
      if (allow.includes('pause') && !allow.includes('resume')) object('allow', 'pause needs resume too');
      for (const [key, problem] of loginProblems(given)) object(key, problem);
    }, always);

  return z.strictObject({
    version: z.literal(1).optional(),
    unit: z.strictObject({
      id: unitIdSchema.describe('Its name in topics and events: up to 64 characters, without `/`, `+` or `#`'),
      data_dir: text
        .transform((path) => resolve(dir, path))
        .prefault('/var/lib/shardwatch')
        .describe("The store's folder. Each unit needs its own"),
      // A running unit raises an alarm for it instead, and reads it when it comes.
      catalogue: text
        .transform(running ? input : attempt(readable))
        .optional()
        .describe(
          'Orbits to name events by. Within a minute of a change it is read again, and applied to stored events too',
        ),
      stall_s: z.number().min(1).max(3600).default(10).describe('Silence that counts as a stalled source'),
    }),
    site: siteValuesSchema
      .extend({
        preset: text
          .transform(attempt((name) => loadSite(preset(name))))
          .optional()
          .describe("A site's name or file. Unset: a replay's own"),
        pattern: patternKey(input),
      })
      .prefault({}),
    source: z.discriminatedUnion('kind', [replay, simulator, frontendConfigSchema, soapyConfigSchema], {
      error: (issue) =>
        issue.code === 'invalid_union' ? 'must be one of replay, spi, pcie, twin, simulator, soapy' : undefined,
    }),
    detect: searchSettingsSchema
      .safeExtend({
        experiment: text
          .transform(
            attempt((name) => (name.toLowerCase() === 'auto' ? undefined : loadExperimentSearch(preset(name)))),
          )
          .optional()
          .describe('A preset or file whose `[search]` table gives the settings. Unset or `auto`: the defaults'),
        threads: z.int().min(1).max(1024).optional().describe('Cores for the search. Unset: all'),
      })
      .prefault({}),
    radar: z
      .strictObject({
        mqtt: z
          .boolean()
          .optional()
          .describe(
            'Readings from the `radar` topic. `true`: their absence is stale too. `false`: ignored. Unset: used if they come',
          ),
        file: text.transform(input).optional().describe('A file to poll for readings'),
        command: z
          .array(text)
          .min(1)
          .optional()
          .describe('A program that prints a reading, and its arguments. It gets no shell, and 10 s'),
        timetable: text
          .transform(attempt((name) => loadTimetable(timetable(name))))
          .optional()
          .describe('`cp2`, or a timetable file'),
        poll_s: z
          .number()
          .min(0.1)
          .max(3600)
          .default(2)
          .describe('The interval between polls of the file or the command'),
        stale_s: z.number().min(1).max(1e7).default(120).describe('The age at which a reading is stale'),
      })
      .prefault({}),
    ring: z
      .strictObject({
        memory_mb: z
          .number()
          .min(8)
          .max(4000)
          .optional()
          .describe(
            'Room for samples that wait for the search. Unset: 32 s of them, within 64 to 256 MB. With less, a crash of the search loses some',
          ),
        disk_mb: z
          .number()
          .min(0)
          .max(1e7)
          .default(0)
          .describe('A longer ring on disk. Every sample is then written, 173 GB a day at 500 kS/s, so use an SSD'),
      })
      .prefault({}),
    storage: z
      .strictObject({
        quota_mb: z
          .number()
          .min(1)
          .max(1e9)
          .optional()
          .describe('The most that the data folder may hold. Unset: no limit'),
        min_free_mb: z
          .number()
          .min(1)
          .max(1e9)
          .default(500)
          .describe('The room to leave free on the disk, but at most a tenth of it'),
        record: z
          .boolean()
          .default(false)
          .describe('Keep the whole live stream, as a SigMF recording for each hour. Use an SSD'),
      })
      .prefault({}),
    mqtt: mqtt.prefault({}),
    update: updateSchema,
    web: z
      .strictObject({
        port: port
          .default(8080)
          .describe(
            'The port of the page and the metrics; 0 turns them off. If it is taken, a free one is used and logged',
          ),
        host: text.default('127.0.0.1').describe('The address to listen on. Any but loopback needs a token'),
        token: text.optional().describe('The secret that opens the page: 16 or more ASCII characters'),
      })
      .superRefine(({ port, host, token }, context) => {
        const typed = typeof host === 'string' && (token === undefined || typeof token === 'string');
        const message = typed && port !== 0 && webAccessProblem(host, token);
        if (message) context.addIssue({ code: 'custom', path: ['token'], message });
      }, always)
      .prefault({}),
    log: z
      .strictObject({
        level: z.enum(['debug', 'info', 'warn', 'error']).default('info').describe('The lowest level that is logged'),
        console: z.boolean().default(false).describe('Also print where to watch, and each event, on standard output'),
      })
      .prefault({}),
  });
}

export type UnitTables = z.infer<ReturnType<typeof unitSchema>>;
