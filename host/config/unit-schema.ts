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
  .refine((value) => value === 0 || value >= 0.01, 'must be 0, or at least 0.01');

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
    path: text.transform(
      attempt((path) => readable(existsSync(input(`${path}.sigmf-meta`)) ? `${path}.sigmf-meta` : path)),
    ),
    speed: speed.default(1),
    sample_rate_hz: z.number().min(1e3).max(1e9).optional(),
    frequency_mhz: z.number().min(1).max(1e6).optional(),
    start: timeSchema
      .transform(attempt((time) => parseUtc(time instanceof Date ? time.toISOString() : String(time))))
      .optional(),
    datatype: text.optional(),
    channel: text.optional(),
    tx_channel: text.optional(),
    mirror: z.boolean().optional(),
    tx_timing: z.enum(['bit', 'metadata', 'power']).optional(),
  });
  const simulator = z.strictObject({
    kind: z.literal('simulator'),
    speed: speed.default(1),
    experiment: text.transform(attempt((name) => loadExperiment(preset(name)))).prefault('manda'),
    crossings_per_h: z.number().min(0).max(7200).default(60),
    seed: z.int().min(0).default(1),
  });

  const mqtt = z
    .strictObject({
      url: text.transform(attempt(parseBrokerUrl)).optional(),
      prefix: topicPrefixSchema,
      username: text.optional(),
      password: text.optional(),
      password_file: contents.optional(),
      ca_file: contents.optional(),
      cert_file: contents.optional(),
      key_file: contents.optional(),
      embedded_port: port.default(1883),
      keepalive_s: z.int().min(1).max(3600).default(DEFAULT_KEEPALIVE_S),
      health_s: z.number().min(0.5).max(3600).default(10),
      summary_s: z.int().min(1).max(86_400).default(600),
      allow: z.array(z.enum(GUARDED_COMMANDS)).default([]),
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
      id: unitIdSchema,
      data_dir: text.transform((path) => resolve(dir, path)).prefault('/var/lib/shardwatch'),
      // A running unit raises an alarm for it instead, and reads it when it comes.
      catalogue: text.transform(running ? input : attempt(readable)).optional(),
      stall_s: z.number().min(1).max(3600).default(10),
    }),
    site: siteValuesSchema
      .extend({
        preset: text.transform(attempt((name) => loadSite(preset(name)))).optional(),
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
          .optional(),
        threads: z.int().min(1).max(1024).optional(),
      })
      .prefault({}),
    radar: z
      .strictObject({
        mqtt: z.boolean().optional(),
        file: text.transform(input).optional(),
        command: z.array(text).min(1).optional(),
        timetable: text.transform(attempt((name) => loadTimetable(timetable(name)))).optional(),
        poll_s: z.number().min(0.1).max(3600).default(2),
        stale_s: z.number().min(1).max(1e7).default(120),
      })
      .prefault({}),
    ring: z
      .strictObject({
        memory_mb: z.number().min(8).max(4000).default(64),
        disk_mb: z.number().min(0).max(1e7).default(0),
      })
      .prefault({}),
    storage: z
      .strictObject({
        quota_mb: z.number().min(1).max(1e9).optional(),
        min_free_mb: z.number().min(1).max(1e9).default(500),
        record: z.boolean().default(false),
      })
      .prefault({}),
    mqtt: mqtt.prefault({}),
    update: updateSchema,
    web: z
      .strictObject({ port: port.default(8080), host: text.default('127.0.0.1'), token: text.optional() })
      .superRefine(({ port, host, token }, context) => {
        const typed = typeof host === 'string' && (token === undefined || typeof token === 'string');
        const message = typed && port !== 0 && webAccessProblem(host, token);
        if (message) context.addIssue({ code: 'custom', path: ['token'], message });
      }, always)
      .prefault({}),
    log: z
      .strictObject({
        level: z.enum(['debug', 'info', 'warn', 'error']).default('info'),
        console: z.boolean().default(false),
      })
      .prefault({}),
  });
}

export type UnitTables = z.infer<ReturnType<typeof unitSchema>>;
