import { type Command, InvalidArgumentError, Option } from 'commander';
import type { Catalogue } from '../catalogue/types.js';
import { METHODS, overlaySettings, type SearchSettings } from '../detect/settings.js';
import { MAX_TECU } from '../radar/ionosphere.js';
import { loadSitePattern } from '../radar/pattern-file.js';
import type { Site } from '../radar/site.js';
import { integerArgument, numberArgument } from './arguments.js';
import { choiceOption } from './choice-option.js';
import { warn } from './output.js';

type RangeThreshold = SearchSettings['range_thresholds'][number];

/** As commander gives them. */
export interface SearchFlags {
  readonly experiment?: string;
  readonly method?: SearchSettings['method'];
  readonly meteors?: boolean;
  readonly integrationS?: number;
  readonly minRangeKm?: number;
  readonly maxRangeKm?: number;
  readonly maxVelocityKmS?: number;
  readonly gateStep?: number;
  readonly skipPulses?: number;
  readonly falseAlarmH?: number;
  readonly threshold?: number;
  readonly rangeThreshold?: RangeThreshold[];
  readonly threads?: number;
  readonly site?: string;
  readonly azimuth?: number;
  readonly elevation?: number;
  readonly powerMw?: number;
  readonly tsys?: number;
  readonly tec?: number;
  readonly pattern?: string;
  readonly catalogue?: string;
}

function rangeThresholdArgument(text: string, earlier: RangeThreshold[] = []): RangeThreshold[] {
  const fields = /^([\d.]+)[-:]([\d.]+)[:=]([\d.]+)$/.exec(text.replace(/\s/g, ''));
  if (!fields) throw new InvalidArgumentError('Write it as 150-500:7, for MF/σ 7 from 150 to 500 km.');
  const [from_km, to_km, threshold] = fields.slice(1).map(numberArgument());
  return [...earlier, { from_km, to_km, threshold }];
}

const number = (flags: string, description: string, min?: number, max?: number): Option =>
  new Option(flags, description).argParser(numberArgument(min, max));

/** What changes while a radar runs. */
export const runningOptions = (): Option[] => [
  number('--azimuth <deg>', 'east of north', -360, 720),
  number('--elevation <deg>', 'above the horizon', 0, 180),
  number('--power-mw <MW>', 'peak transmitted power, in megawatts', 1e-6, 100),
  number('--tsys <K>', 'system temperature', 0.001, 1e6),
  number('--tec <TECU>', "the ionosphere's vertical electron content, to correct ranges by", 0, MAX_TECU),
];

export const catalogueOption = (): Option =>
  new Option('--catalogue <file>', 'TLE or OMM orbits, to name events by and to solve the pointing and the clock from');

/** The options that `scan` and `redetect` share. The search's limits are checked with the settings as a whole. */
export function addSearchOptions(command: Command): void {
  const search = [
    new Option('--experiment <name|file|auto>', 'take the search settings of a preset or a TOML file (default: auto)'),
    choiceOption('--method <method>', 'detector; the default is refined', METHODS),
    new Option('--meteors', 'also search for meteor head echoes'),
    new Option('--no-meteors', 'do not, though the experiment or the archived event says so'),
    number('--integration-s <s>', 'integration time (default: 0.3)'),
    number('--min-range-km <km>', 'nearest range for debris (default: where the beam is 150 km up)'),
    number('--max-range-km <km>', 'farthest range (default: where the beam is 2000 km up)'),
    number(
      '--max-velocity-km-s <km/s>',
      'fastest debris, either way (default: from 5 at the zenith to 8 at the horizon)',
    ),
    number('--gate-step <samples>', 'step between range gates (default: 1, or about half a baud for refined)'),
    number('--skip-pulses <count>', 'pulses left out after each integration (default: 0)'),
    number('--false-alarm-h <hours>', 'mean time between false alarms, which sets the threshold (default: 20)'),
    number('--threshold <ratio>', 'a fixed MF/σ instead').conflicts('falseAlarmH'),
    new Option('--range-threshold <from-to:ratio>', 'a fixed MF/σ between two ranges in km; may be repeated').argParser(
      rangeThresholdArgument,
    ),
    new Option('--threads <n>', 'cores to use (default: all)').argParser(integerArgument(1, 1024)),
  ];
  const radar = [
    new Option('--site <name|file>', 'a preset, such as tromso-uhf, or a TOML file'),
    ...runningOptions(),
    new Option('--pattern <name|file>', "the antenna's: dish, eiscat-uhf, or a file of degrees off the axis and dB"),
    catalogueOption(),
  ];
  for (const option of search) command.addOption(option.helpGroup('Search:'));
  for (const option of radar) command.addOption(option.helpGroup('Radar (sizes are null unless these are known):'));
}

export function radarOverrides(flags: SearchFlags): Partial<Site> {
  return {
    azimuth_deg: flags.azimuth,
    elevation_deg: flags.elevation,
    power_mw: flags.powerMw,
    tsys_k: flags.tsys,
    tec_tecu: flags.tec,
    pattern: flags.pattern === undefined ? undefined : loadSitePattern(flags.pattern),
  };
}

/** Only the settings that the user chose: the options, over those of the experiment. */
export async function chosenSettings(flags: SearchFlags): Promise<Partial<SearchSettings>> {
  const options = {
    method: flags.method,
    meteors: flags.meteors,
    integration_s: flags.integrationS,
    min_range_km: flags.minRangeKm,
    max_range_km: flags.maxRangeKm,
    max_velocity_km_s: flags.maxVelocityKmS,
    gate_step: flags.gateStep,
    skip_pulses: flags.skipPulses,
    false_alarm_h: flags.falseAlarmH,
    threshold: flags.threshold,
    range_thresholds: flags.rangeThreshold,
  };
  const given = Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
  if (flags.experiment === undefined || flags.experiment.toLowerCase() === 'auto') return given;
  const { loadExperimentSearch } = await import('../config/presets.js');
  return overlaySettings(loadExperimentSearch(flags.experiment).search, given);
}

export async function chosenCatalogue({ catalogue }: SearchFlags): Promise<Catalogue | null> {
  return catalogue === undefined ? null : (await import('../catalogue/catalogue.js')).loadCatalogue(catalogue, warn);
}
