import { type Command, Option } from 'commander';
import { parseUtc } from '../base/dates.js';
import { InputError } from '../base/errors.js';
import type { Kind } from '../detect/types.js';
import type { EventFilter } from '../store/query.js';
import { integerArgument, numberArgument } from './arguments.js';
import { choiceOption } from './choice-option.js';

/** As commander gives them. */
export interface FilterFlags {
  readonly kind?: Kind;
  readonly from?: string;
  readonly to?: string;
  readonly match?: string;
  readonly norad?: number;
  readonly unit?: string;
  readonly settings?: string;
  readonly minRatio?: number;
  readonly maxRatio?: number;
  readonly minDiameterCm?: number;
  readonly maxDiameterCm?: number;
  readonly minAltitudeKm?: number;
  readonly maxAltitudeKm?: number;
  readonly minDopplerKmS?: number;
  readonly maxDopplerKmS?: number;
  readonly minInclinationDeg?: number;
  readonly maxInclinationDeg?: number;
  readonly catalogued?: boolean;
  readonly uncatalogued?: boolean;
}

export const FILTER_GROUP = 'Which events:';

export function addLimitOptions(command: Command, name: string, what: string): void {
  for (const [end, word] of Object.entries({ min: 'least', max: 'greatest' })) {
    const option = new Option(`--${end}-${name} <number>`, `${word} ${what}`).argParser(numberArgument());
    command.addOption(option.helpGroup(FILTER_GROUP));
  }
}

/** The options by which `events` and `redetect` pick stored events. */
export function addFilterOptions(command: Command): void {
  const options = [
    choiceOption('--kind <kind>', 'only these', ['debris', 'meteor']),
    new Option('--from <time>', 'at or after this time, in UTC unless it says otherwise'),
    new Option('--to <time>', 'before this time'),
    new Option('--match <text>', "the start of an id, of an ISO time, or of a unit's or an object's name"),
    new Option('--norad <number>', 'named as this catalogue object').argParser(integerArgument(0)),
    new Option('--catalogued', 'named as any catalogue object'),
    new Option('--uncatalogued', 'not named').conflicts(['catalogued', 'norad']),
    new Option('--unit <id>', 'seen by this unit'),
    new Option('--settings <id>', 'found with these settings, as events --searches lists them'),
  ];
  for (const option of options) command.addOption(option.helpGroup(FILTER_GROUP));
  addLimitOptions(command, 'ratio', 'MF/σ');
  addLimitOptions(command, 'diameter-cm', 'effective diameter');
  addLimitOptions(command, 'altitude-km', 'altitude');
  addLimitOptions(command, 'doppler-km-s', 'Doppler velocity, positive away');
  addLimitOptions(command, 'inclination-deg', 'Doppler inclination; where there are two, either may fit');
}

export function eventFilter(flags: FilterFlags, rangeKm: { min?: number; max?: number } = {}): EventFilter {
  const ms = (text: string | undefined, what: string): number | undefined =>
    text === undefined ? undefined : Number(parseUtc(text, what) / 1000n) / 1000;
  const [fromMs, toMs] = [ms(flags.from, '--from'), ms(flags.to, '--to')];
  if ((fromMs ?? -Infinity) >= (toMs ?? Infinity)) {
    throw new InputError(
      '--from is not before --to',
      'A date alone means its first moment; for one day, end on the next.',
    );
  }
  const min = {
    ratio: flags.minRatio,
    diameter_cm: flags.minDiameterCm,
    altitude_km: flags.minAltitudeKm,
    range_km: rangeKm.min,
    doppler_km_s: flags.minDopplerKmS,
  };
  const max = {
    ratio: flags.maxRatio,
    diameter_cm: flags.maxDiameterCm,
    altitude_km: flags.maxAltitudeKm,
    range_km: rangeKm.max,
    doppler_km_s: flags.maxDopplerKmS,
  };
  for (const key of Object.keys(min) as (keyof typeof min)[]) {
    const name = key.replaceAll('_', '-');
    if ((min[key] ?? -Infinity) > (max[key] ?? Infinity))
      throw new InputError(`--min-${name} exceeds --max-${name}`, 'Swap them.');
  }
  const { kind, match: text, norad: noradId, unit, settings: settingsId } = flags;
  const { minInclinationDeg: leastDeg, maxInclinationDeg: mostDeg } = flags;
  if ((leastDeg ?? -Infinity) > (mostDeg ?? Infinity))
    throw new InputError('--min-inclination-deg exceeds --max-inclination-deg', 'Swap them.');
  const inclinationDeg = (leastDeg ?? mostDeg) === undefined ? undefined : ([leastDeg ?? 0, mostDeg ?? 180] as const);
  const catalogued = flags.uncatalogued ? false : flags.catalogued;
  return { kind, fromMs, toMs, min, max, text, noradId, catalogued, inclinationDeg, unit, settingsId };
}
