import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Option, type Command } from 'commander';
import { utcMsOf } from '../../base/dates.js';
import { InputError, messageOf } from '../../base/errors.js';
import { forecast, searchSensitivity, type Forecast, type PlannedSearch } from '../../campaign/forecast.js';
import type { Experiment } from '../../config/presets.js';
import { settingsInForce } from '../../detect/search/geometry.js';
import { METHODS, settingsOver, type SearchSettings } from '../../detect/settings.js';
import { planFrequencies, type FrequencyPlan } from '../../frontend/frequency-plan.js';
import { SPI_CONTROLLERS, type SpiController } from '../../frontend/spi-clock.js';
import { beamOf } from '../../radar/geodesy.js';
import { patternOf } from '../../radar/pattern.js';
import type { Site } from '../../radar/site.js';
import { planCharts, type Chart } from '../../sensitivity/plan-curves.js';
import { makePlan, type Plan } from '../../sensitivity/plan.js';
import { integerArgument } from '../arguments.js';
import { choiceOption } from '../choice-option.js';
import { counted, note, print, printAll } from '../output.js';
import { outlookJson, type Outlook } from '../plan/outlook.js';
import { chartsText, heading, planText } from '../plan/text.js';
import { chosenPopulation, populationOptions, type PopulationFlags } from '../population-options.js';
import { addRadarOptions, chosenRadar, numberOption, type RadarFlags } from '../radar-options.js';

const USUAL_HOURS = 24;

interface Flags extends RadarFlags, PopulationFlags {
  readonly method?: SearchSettings['method'];
  readonly hours?: number;
  readonly from?: string;
  readonly rangeKm: number;
  readonly integrationS?: number;
  readonly minRangeKm?: number;
  readonly maxRangeKm?: number;
  readonly maxVelocityKmS?: number;
  readonly gateStep?: number;
  readonly gates?: number;
  readonly falseAlarmH?: number;
  readonly threshold?: number;
  readonly loMhz?: number;
  readonly mixer: boolean;
  readonly spiMhz?: number;
  readonly spiController?: SpiController;
  readonly json?: boolean;
  readonly curves?: boolean;
  readonly out?: string;
}

/** As a scan would take them. */
function settingsOf({ search: preset }: Experiment, flags: Flags): SearchSettings {
  const settings = {
    method: flags.method,
    integration_s: flags.integrationS,
    min_range_km: flags.minRangeKm,
    max_range_km: flags.maxRangeKm,
    max_velocity_km_s: flags.maxVelocityKmS,
    gate_step: flags.gateStep,
    false_alarm_h: flags.falseAlarmH,
    threshold: flags.threshold,
  };
  return settingsOver(preset, Object.fromEntries(Object.entries(settings).filter(([, value]) => value !== undefined)));
}

/** For the report's tables, whose fixed threshold is a coherent one. */
function tableSearchOf(settings: SearchSettings, site: Site, flags: Flags): Plan['search'] {
  const { integration_s, min_range_km, max_range_km, max_velocity_km_s, false_alarm_h, gate_step } = settingsInForce(
    settings,
    site,
  );
  const threshold = settings.method === 'noncoherent' ? flags.threshold : settings.threshold;
  return { integration_s, min_range_km, max_range_km, max_velocity_km_s, false_alarm_h, gate_step, threshold };
}

function forecastOf(search: PlannedSearch, flags: Flags): Forecast | null {
  const population = chosenPopulation(flags);
  if (!population && (flags.hours !== undefined || flags.from !== undefined))
    throw new InputError('--hours and --from are for the forecast of a population', 'Give --population too.');
  if (!population) return null;
  const { site } = search;
  if (!beamOf(site) || !patternOf(site) || site.gain_db === null || !site.power_mw || !site.tsys_k) {
    throw new InputError(
      "A forecast needs the radar's place, pointing, gain, power and system temperature",
      'Give --site, and whichever it lacks of --azimuth, --elevation, --power-mw and --tsys.',
    );
  }
  const fromMs = flags.from === undefined ? undefined : utcMsOf(flags.from, '--from');
  if (fromMs === undefined && population.some(({ nodeDeg }) => nodeDeg !== undefined))
    note("With no --from, the population's nodes are taken to lie anywhere.");
  return forecast(search, { hours: flags.hours ?? USUAL_HOURS, fromMs, population, sizeModel: flags.sizeModel });
}

function frequencyPlanOf(experiment: Experiment, flags: Flags): FrequencyPlan | null {
  const loHz = flags.loMhz === undefined ? experiment.lo_hz : flags.loMhz * 1e6;
  if (loHz === null) return null;
  const { pulses, centre_frequency_hz: centreHz } = experiment;
  return planFrequencies({
    if2CarriersHz: [...new Set(pulses.map((pulse) => Math.abs(centreHz + pulse.carrier_hz - loHz)))],
    if2Inverted: loHz > centreHz,
    mixer: flags.mixer,
    bandwidthHz: 1e6 / Math.min(...pulses.map((pulse) => pulse.baud_us)),
    sampleRateHz: experiment.sample_rate_hz,
    link:
      flags.spiMhz === undefined
        ? undefined
        : { kind: 'spi', clockHz: flags.spiMhz * 1e6, controller: flags.spiController ?? 'pi5' },
  });
}

function frequencyJson(plan: FrequencyPlan): object {
  return {
    adc_rate_hz: plan.adcRateHz,
    decimation: plan.decimation,
    sample_rate_hz: plan.sampleRateHz,
    mixer_hz: plan.mixerHz,
    carriers: plan.carriers.map((carrier) => ({
      if2_hz: carrier.if2Hz,
      baseband_hz: carrier.basebandHz,
      gain_db: carrier.gainDb,
      image_rejection_db: carrier.imageRejectionDb,
    })),
  };
}

async function writeFigures(dir: string, plan: Plan, charts: readonly Chart[]): Promise<void> {
  const { chartAsSvg } = await import('../plan/figures.js');
  try {
    mkdirSync(dir, { recursive: true });
  } catch (error) {
    throw new InputError(
      `The folder ${dir} cannot be made: ${messageOf(error)}`,
      'Give --out a folder that you may write to.',
    );
  }
  for (const chart of charts) writeFileSync(join(dir, `${chart.name}.svg`), chartAsSvg(chart, plan, heading(plan)));
  note(`Wrote ${counted(charts.length, 'figure')} to ${dir}`);
}

async function run(flags: Flags): Promise<void> {
  const { experiment, site } = chosenRadar(flags);
  const settings = settingsOf(experiment, flags);
  const search = tableSearchOf(settings, site, flags);
  const plan = makePlan({ timing: experiment, site, search, rangeKm: flags.rangeKm, gates: flags.gates });
  const frequencies = frequencyPlanOf(experiment, flags);
  const sensitivity = searchSensitivity({ timing: experiment, site, settings });
  const outlook: Outlook = {
    half_seen: {
      method: settings.method,
      threshold: sensitivity.threshold,
      ...sensitivity.at(flags.rangeKm),
      by_range: sensitivity.bins,
    },
    hours: flags.hours ?? USUAL_HOURS,
    forecast: forecastOf({ timing: experiment, site, settings }, flags),
  };
  const charts = planCharts(plan, experiment, sensitivity.bins);
  if (flags.out !== undefined) await writeFigures(flags.out, plan, charts);
  if (flags.json) {
    const frequency_plan = frequencies && frequencyJson(frequencies);
    await print(`${JSON.stringify({ version: 1, ...plan, ...outlookJson(outlook), frequency_plan, charts })}\n`);
  } else await printAll(flags.curves ? chartsText(charts) : planText(plan, outlook, frequencies));
}

export function define(command: Command): void {
  addRadarOptions(command);
  const groups = {
    'Search:': [
      choiceOption('--method <name>', 'the search whose sensitivity is stated (default: refined)', METHODS),
      numberOption('--range-km <km>', 'range at which sizes are given', 1, 100_000).default(1000),
      numberOption('--integration-s <s>', 'an integration time besides 0.1, 0.2 and 0.3 s'),
      numberOption('--min-range-km <km>', 'nearest range searched (default: 150)'),
      numberOption('--max-range-km <km>', 'farthest range searched (default: 2000)'),
      numberOption('--max-velocity-km-s <km/s>', 'fastest target, either way (default: 5)'),
      numberOption('--gate-step <samples>', 'step between range gates (default: 1)'),
      new Option('--gates <count>', 'count of range gates (default: those clear of the blind zones)').argParser(
        integerArgument(1, 1e9),
      ),
      numberOption('--false-alarm-h <hours>', 'mean time between false alarms (default: 20)'),
      numberOption('--threshold <ratio>', 'a fixed coherent MF/σ, whose false alarm time is then shown', 1, 25),
    ],
    'Forecast:': [
      ...populationOptions(),
      numberOption('--hours <hours>', `the campaign's live time (default: ${USUAL_HOURS})`, 1e-3, 1e5),
      new Option('--from <time>', "its start, which decides which of the population's planes it meets"),
    ],
    'Front end:': [
      numberOption('--lo-mhz <MHz>', "the radar's local oscillators together (default: the experiment's)", 0),
      new Option('--no-mixer', 'plan without the mixer, as for a receiver that only undersamples'),
      numberOption('--spi-mhz <MHz>', 'refuse a plan that this SPI clock cannot carry', 0.001),
      choiceOption('--spi-controller <kind>', 'whose dividers round that clock down (default: pi5)', SPI_CONTROLLERS),
    ],
    'Output:': [
      new Option('--json', 'one JSON object, with the curves'),
      new Option('--curves', 'the curves as columns of numbers, in place of the tables').conflicts('json'),
      new Option('--out <dir>', 'also write the curves as SVG figures'),
    ],
  };
  for (const [title, options] of Object.entries(groups)) {
    for (const option of options) command.addOption(option.helpGroup(title));
  }
  command.action(run);
}
