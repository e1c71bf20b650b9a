import { readdirSync, statSync } from 'node:fs';
import { basename, dirname, extname, join, resolve } from 'node:path';
import { z } from 'zod';
import { InputError } from '../base/errors.js';
import { packagePath } from '../base/paths.js';
import { attempt, parseOr } from '../base/schema.js';
import { readTomlFile } from '../base/text.js';
import { searchSettingsSchema, type SearchSettings } from '../detect/settings.js';
import { MAX_TECU } from '../radar/ionosphere.js';
import { loadSitePattern } from '../radar/pattern-file.js';
import { withCheckedPattern } from '../radar/pattern.js';
import { overrideSite, UNKNOWN_SITE, type Site, type SitePattern } from '../radar/site.js';
import { BARKER_RUNS, CODE_FAMILIES, protectionWindowsUs, pulseLengthUs, type Timing } from '../radar/timing.js';

type PresetKind = 'site' | 'experiment';

export interface Experiment extends Timing {
  /** The site preset where it usually runs. */
  readonly site: string | null;
  /** All the radar's local oscillators together: IF2 is the distance from this to the RF frequency. */
  readonly lo_hz: number | null;
  /** Only the keys that the file gives: spread it under the user's own settings. */
  readonly search: Partial<SearchSettings>;
}

const label = z.string().trim().min(1).max(100);
const version = z.literal(1, 'must be the number 1; a later version needs a newer Shardwatch').default(1);

/** The keys of a site file, all optional. A unit's `[site]` table takes the same. */
export const siteValuesSchema = z
  .strictObject({
    name: label.describe("The site's name in events. Unset: the file's name"),
    latitude_deg: z.number().min(-90).max(90).describe('WGS 84. Object names and inclinations need the place'),
    longitude_deg: z.number().min(-180).max(360).describe('East is positive'),
    altitude_m: z.number().min(-500).max(9000).describe("The antenna's height"),
    frequency_mhz: z
      .number()
      .min(1)
      .max(100_000)
      .describe('`plan` and `simulate` move an experiment of another band to this frequency'),
    gain_db: z
      .number()
      .min(0)
      .max(100)
      .describe('The one-way gain on the axis. Sizes need it, with the power and the temperature'),
    beamwidth_deg: z
      .number()
      .positive()
      .max(180)
      .describe('The one-way width between the half-power points. Unset: √(27 000 / gain)'),
    beam_breadth_deg: z.number().positive().max(180).describe('The horizontal width of an oval beam, for the flux'),
    beam_height_deg: z.number().positive().max(180).describe('The width of an oval beam in elevation'),
    fixed: z.boolean().describe('The beam cannot move, so its pointing is never doubted'),
    azimuth_deg: z.number().min(-360).max(720).describe('East of north'),
    elevation_deg: z
      .number()
      .min(0)
      .max(180)
      .describe('Above the horizon. Altitudes need it, and the search follows it'),
    power_mw: z
      .number()
      .positive()
      .max(100, 'is in megawatts, and must be 100 or less')
      .describe('Peak transmitted power, in megawatts'),
    tsys_k: z.number().positive().max(1e6).describe('System temperature'),
    tec_tecu: z.number().min(0).max(MAX_TECU).describe('Vertical electron content, to correct ranges by'),
  })
  .partial();

/** The key `pattern`. `locate` gives the path of a file that it names. */
export const patternKey = (locate: (path: string) => string): z.ZodOptional<z.ZodType<SitePattern, string>> =>
  z
    .string()
    .min(1)
    .transform(attempt((name) => loadSitePattern(name, locate)))
    .optional()
    .describe("The antenna's pattern: `eiscat-uhf`, `dish` or a file. Unset: `dish`");

const pulseSchema = z.strictObject({
  start_us: z.number().min(0).default(0).describe('From the start of the cycle'),
  bauds: z.int().min(1).max(4096).describe('Elements in the code'),
  baud_us: z.number().min(0.05).max(10_000).describe('The length of one element'),
  carrier_hz: z.number().default(0).describe("The pulse's carrier at baseband"),
  code: z
    .string()
    .trim()
    .toLowerCase()
    .pipe(z.enum(CODE_FAMILIES))
    .optional()
    .describe("`random` if unset, `barker`, `plain`, or `alternating`, whose set is not EISCAT's own"),
  chirp_hz: z
    .number()
    .optional()
    .describe('A linear sweep of this width about the carrier. The pulse then has one baud'),
  gap_us: z.number().min(0).optional().describe('The carrier is off for this long at the end of each baud'),
});

export const experimentSchema = z.strictObject({
  version,
  name: label.optional().describe("The experiment's name. Unset: the file's name"),
  site: label.optional().describe('The site to use when none is given'),
  sample_rate_hz: z.number().min(10_000).max(20e6).describe('Complex samples a second'),
  centre_frequency_hz: z.number().min(1e6).max(1e11).describe('The RF of baseband zero'),
  lo_hz: z
    .number()
    .min(0)
    .max(1e11)
    .optional()
    .describe('For the frequency plan: IF2 is the distance from this to the RF'),
  cycle_us: z.number().min(100).max(1e6).describe('The time after which the list of pulses repeats'),
  pulses: z.array(pulseSchema).min(1).max(64),
  codes: z
    .int()
    .min(0)
    .max(1e6)
    .default(0)
    .describe('Codes before they repeat. 0: random ones never do, and alternating ones after a whole set'),
  code_order: z
    .string()
    .toLowerCase()
    .pipe(z.enum(['plain', 'paired']))
    .default('plain')
    .describe('`plain`, or `paired` for 1, 2, 1, 2, 3, 4, 3, 4'),
  guard_before_us: z.number().min(0).default(50).describe('The protection window begins this long before each pulse'),
  guard_after_us: z.number().min(0).default(100).describe('The protection window ends this long after each pulse'),
  search: z.record(z.string(), z.unknown()).default({}).describe('Search settings, as under `[detect]`'),
});

const folderOf = (kind: PresetKind): string => packagePath(`config/${kind}s`);

export function presetNames(kind: PresetKind): string[] {
  return readdirSync(folderOf(kind))
    .filter((file) => file.endsWith('.toml'))
    .map((file) => basename(file, '.toml'))
    .sort();
}

/** So that `Tromsø UHF` is `tromso-uhf`. */
const spelling = (name: string): string =>
  name
    .toLowerCase()
    .replace(/[øö]/g, 'o')
    .replace(/[\s_-]/g, '');

/** A preset's name wins over a file or folder of that name, which `./` then reaches. */
function locate(kind: PresetKind, nameOrFile: string): string {
  const names = presetNames(kind);
  const preset = names.find((name) => spelling(name) === spelling(nameOrFile));
  if (preset) return join(folderOf(kind), `${preset}.toml`);
  if (/[/.]/.test(nameOrFile) || (nameOrFile.length < 256 && statSync(nameOrFile, { throwIfNoEntry: false }))) {
    return nameOrFile;
  }
  throw new InputError(
    `There is no ${kind} named ${JSON.stringify(nameOrFile)}`,
    `Give one of ${names.join(', ')}, or the path of a TOML file.`,
  );
}

function checked<T>(schema: z.ZodType<T>, given: unknown, kind: PresetKind, path: string, table = ''): T {
  return parseOr(
    schema,
    given,
    (problems) =>
      new InputError(
        `The ${kind} file ${path} cannot be used (${problems.map((problem) => table + problem).join('; ')})`,
        `Correct it; the presets in ${folderOf(kind)} show the keys.`,
      ),
  );
}

function readPreset(kind: PresetKind, nameOrFile: string): { path: string; stem: string; given: unknown } {
  const path = locate(kind, nameOrFile);
  const given = readTomlFile(path, `${kind} file`);
  if (Object.keys(given).length === 0) {
    throw new InputError(`The ${kind} file ${path} holds no settings`, 'Write each as key = value.');
  }
  return { path, stem: basename(path, extname(path)), given };
}

export function loadSite(nameOrFile: string): Site {
  const { path, stem, given } = readPreset('site', nameOrFile);
  const schema = siteValuesSchema.extend({ version, pattern: patternKey((file) => resolve(dirname(path), file)) });
  return withCheckedPattern(overrideSite(UNKNOWN_SITE, { name: stem }, checked(schema, given, 'site', path)));
}

function timingProblem(timing: Timing): string | null {
  const { pulses } = timing;
  const overlap = pulses.findIndex(
    (pulse, i) => pulse.start_us + pulseLengthUs(pulse) > pulses[i + 1]?.start_us + 1e-6,
  );
  if (overlap >= 0) return `the pulse at ${pulses[overlap].start_us} µs runs into the next`;
  const outside = pulses.find((pulse) => Math.abs(pulse.carrier_hz) > timing.sample_rate_hz / 2);
  if (outside) return `carrier_hz ${outside.carrier_hz} is not within half the sample rate of baseband zero`;
  for (const { start_us, bauds, baud_us, carrier_hz, code, chirp_hz = 0, gap_us = 0 } of pulses) {
    const pulse = `the pulse at ${start_us} µs`;
    if (code === 'barker' && !(bauds in BARKER_RUNS)) {
      return `${pulse} has ${bauds} bauds, and a Barker code has one of ${Object.keys(BARKER_RUNS).join(', ')}`;
    }
    if (gap_us >= baud_us) return `${pulse} has a gap_us that is not less than its baud_us`;
    if (chirp_hz === 0) continue;
    if (gap_us > 0 || (bauds > 1 && code !== 'plain')) return `${pulse} is a chirp, which takes one baud and no gap`;
    if (Math.abs(carrier_hz) + Math.abs(chirp_hz) / 2 > timing.sample_rate_hz / 2) {
      return `${pulse} sweeps further than half the sample rate from baseband zero`;
    }
  }
  const windows = protectionWindowsUs(timing);
  const spanUs = windows[windows.length - 1][1] - windows[0][0];
  if (spanUs >= timing.cycle_us) return `its pulses and guards take ${spanUs} µs, which cycle_us must exceed`;
  return windows[0][0] < timing.cycle_us ? null : 'its first pulse starts after cycle_us';
}

function readSearch(table: Record<string, unknown>, path: string): Partial<SearchSettings> {
  const given = typeof table.method === 'string' ? { ...table, method: table.method.toLowerCase() } : table;
  const settings = checked(searchSettingsSchema, given, 'experiment', path, 'search.');
  return Object.fromEntries(Object.entries(settings).filter(([key]) => key in table));
}

/** The search settings of an experiment. That is all a scan takes from it, so its file may hold `[search]` alone. */
export function loadExperimentSearch(nameOrFile: string): Pick<Experiment, 'name' | 'search'> {
  const { path, stem, given } = readPreset('experiment', nameOrFile);
  const { name = stem, search = {} } = checked(experimentSchema.partial(), given, 'experiment', path);
  return { name, search: readSearch(search, path) };
}

export function loadExperiment(nameOrFile: string): Experiment {
  const { path, stem, given } = readPreset('experiment', nameOrFile);
  const values = checked(experimentSchema, given, 'experiment', path);
  const experiment = {
    ...values,
    name: values.name ?? stem,
    site: values.site ?? null,
    lo_hz: values.lo_hz ?? null,
    pulses: values.pulses.toSorted((a, b) => a.start_us - b.start_us),
    search: readSearch(values.search, path),
  };
  const problem = timingProblem(experiment);
  if (problem) throw new InputError(`The experiment file ${path} is impossible: ${problem}`, 'Correct its timing.');
  return experiment;
}
