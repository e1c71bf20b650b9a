import type { Command } from 'commander';
import { InputError } from '../../base/errors.js';
import { beamSideM2 } from '../../campaign/flux/cells.js';
import { scaledBy, Sizes, Window, YEAR_S } from '../../campaign/flux/estimate.js';
import { predictCounts } from '../../campaign/flux/predict.js';
import type { Survey } from '../../campaign/flux/survey.js';
import { surveysOf } from '../../campaign/flux/surveyor.js';
import { rateText, significant } from '../../publish/report/words.js';
import { addCampaignOptions, noteLeftOut, readCampaign, type CampaignFlags } from '../campaign-options.js';
import { counted, formatDuration, note, print } from '../output.js';
import { chosenPopulation } from '../population-options.js';
import { numberOption } from '../radar-options.js';

interface Flags extends CampaignFlags {
  readonly minDiameterCm: number;
  readonly minRangeKm?: number;
  readonly maxRangeKm?: number;
  readonly site?: string;
  readonly json?: boolean;
}

const short = (value: number | null | undefined): number | null =>
  value ? Number(value.toPrecision(5)) : (value ?? null);

function chosenSurvey(all: readonly Survey[], site: string | undefined): Survey {
  if (all.length === 0) {
    throw new InputError(
      'The store has no watched time in this period in which sizes are known',
      'Check --from and --to; or scan again with --site, --power-mw and --tsys.',
    );
  }
  const surveys = all.filter((survey) => site === undefined || survey.site === site);
  if (surveys.length === 1) return surveys[0];
  const names = all.map((survey) => `${survey.site ?? 'an unnamed site'} at ${significant(survey.wavelengthM)} m`);
  throw new InputError(
    `A flux is of one radar, and the store has ${names.join(', ')}`,
    'Choose one with --site, --unit, or --from and --to.',
  );
}

function whyNoNumber({ limitCm, visible }: Window, diameterCm: number): string {
  if (limitCm === null) return `No flux: ${Math.round(100 - 100 * visible)} % of these ranges were blind. Widen them.`;
  return `No flux at ${diameterCm} cm: at these ranges the data supports ${limitCm} cm or more. Raise --min-diameter-cm, or lower --max-range-km.`;
}

async function run(flags: Flags): Promise<void> {
  const { minDiameterCm, minRangeKm = 0, maxRangeKm = Infinity, sizeModel } = flags;
  if (minRangeKm >= maxRangeKm) throw new InputError('--min-range-km is not below --max-range-km', 'Swap them.');
  const population = chosenPopulation(flags);
  const { surveys, leftOut } = readCampaign(flags, (store, filter) => surveysOf(store, filter, population !== null));
  noteLeftOut(leftOut);
  const survey = chosenSurvey(surveys, flags.site);
  const sizes = new Sizes(survey, sizeModel);
  const window = new Window(sizes, 'range', minRangeKm, maxRangeKm);
  const { fromKm, toKm } = window;
  const searched = `${Math.round(survey.byRange.fromKm)} to ${Math.round(survey.byRange.toKm)} km`;
  if (fromKm >= toKm) throw new InputError(`Only ${searched} were searched`, 'Give ranges within those.');
  if (fromKm > (flags.minRangeKm ?? Infinity) + 1 || toKm < (flags.maxRangeKm ?? 0) - 1)
    note(`Only ${searched} were searched, and the flux is of no more.`);
  if (population && survey.aims.length === 0)
    throw new InputError(
      "A prediction needs the radar's place and pointing",
      'Scan again with --site, --azimuth and --elevation.',
    );

  const perS = window.over(minDiameterCm);
  const sideM2 = beamSideM2(survey.widthDeg, fromKm, toKm);
  const [rate, flux] = [scaledBy(perS, 3600), scaledBy(perS, YEAR_S / sideM2)];
  const [predicted, seen] = population
    ? [predictCounts(sizes, population).byLevel, survey.aimedByLevel].map((counts) => counts.reduce((a, b) => a + b))
    : [];
  if (!rate) note(whyNoNumber(window, minDiameterCm));
  if (flags.json) {
    const result = {
      ...{ crossings_per_h: short(rate?.value), low: short(rate?.low), high: short(rate?.high) },
      ...{ per_m2_year: short(flux?.value), per_m2_year_low: short(flux?.low), per_m2_year_high: short(flux?.high) },
      ...{ min_diameter_cm: minDiameterCm, limit_diameter_cm: window.limitCm, size_model: sizeModel },
      ...{ min_range_km: short(fromKm), max_range_km: short(toKm), visible_share: short(window.visible) },
      ...{ site: survey.site, beamwidth_deg: short(survey.widthDeg), watched_s: short(survey.watchedS) },
      ...{ events: rate?.events ?? null, side_lobe_events: survey.sideLobeEvents, left_out: leftOut },
      ...{ predicted_events: short(predicted), counted_events: seen ?? null },
    };
    return void (await print(`${JSON.stringify(result)}\n`));
  }
  const lines = [
    ...(rate && flux
      ? [
          `Objects of ${minDiameterCm} cm or more through the ${significant(survey.widthDeg)}° half-power beam, at ${Math.round(fromKm)} to ${Math.round(toKm)} km of range:`,
          `  ${rateText({ ...rate, per_hour: rate.value })} an hour (68 %)`,
          `  ${flux.value.toExponential(2)} (${flux.low.toExponential(2)} to ${flux.high.toExponential(2)}) for each m² of the beam's side and year`,
          `From ${counted(rate.events, 'event')} in ${formatDuration(survey.watchedS)}; ${survey.sideLobeEvents} more were of side lobes. The data supports ${window.limitCm} cm or more.`,
        ]
      : []),
    ...(predicted === undefined
      ? []
      : [
          `At all sizes and searched ranges, the population gives ${significant(predicted)} events, and ${seen} were counted.`,
        ]),
  ];
  await print(lines.map((line) => `${line}\n`).join(''));
}

export function define(command: Command): void {
  addCampaignOptions(command)
    .addOption(numberOption('--min-diameter-cm <cm>', 'the least true size', 0.001, 1000).makeOptionMandatory())
    .addOption(numberOption('--min-range-km <km>', 'default: the nearest that was searched', 0))
    .addOption(numberOption('--max-range-km <km>', 'default: the farthest', 0))
    .option('--site <name>', 'only this site of a merged store')
    .option('--json', 'print one JSON object')
    .action(run);
}
