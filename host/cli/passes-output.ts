// What `passes` prints.
import { rounded } from '../base/numbers.js';
import { statusOf, type Receiver } from '../campaign/passes.js';
import type { Bias } from '../catalogue/bias.js';
import type { Outcome } from '../catalogue/ledger.js';
import type { Pass } from '../catalogue/predict.js';
import { biasText, receiverName } from '../publish/report/passes-figure.js';
import { RADIANS_PER_DEGREE } from '../radar/geodesy.js';
import { counted, formatDuration, printable } from './output.js';
import { shortTime, type Column } from './table.js';

type Line = Record<string, string | number | null>;

export function passLine({ orbit, timeMs, rangeKm, dopplerKmS, offsetDeg }: Pass): Line {
  return {
    norad_id: orbit.elements.noradId,
    object_name: orbit.elements.name,
    time: new Date(Math.round(timeMs)).toISOString(),
    range_km: rounded(rangeKm, 3),
    doppler_km_s: rounded(dopplerKmS, 4),
    beam_offset_deg: rounded(offsetDeg, 3),
    time_error_s: Number(orbit.latenessS(timeMs).toPrecision(2)),
    orbit_age_days: rounded(orbit.ageDays(timeMs), 2),
  };
}

export function outcomeLine(outcome: Outcome, { unit, site }: Receiver): Line {
  const event = outcome.sighting?.event;
  const seen = { event_id: event?.id ?? null, rcs_cm2: event?.rcs_cm2 ?? null };
  return { type: 'pass', ...passLine(outcome.pass), unit, site, status: statusOf(outcome), ...seen };
}

const column = (title: string, key: string, unit?: string, decimals?: number): Column<Line> => ({
  title,
  unit,
  decimals,
  value: (line) => line[key],
});

export const PASS_COLUMNS: readonly Column<Line>[] = [
  { title: 'Time', unit: 'UTC', value: (line) => shortTime(String(line.time)) },
  column('±', 'time_error_s', 's', 2),
  column('Range', 'range_km', 'km', 1),
  column('Doppler', 'doppler_km_s', 'km/s', 3),
  column('Off axis', 'beam_offset_deg', '°', 2),
  column('NORAD', 'norad_id', undefined, 0),
  column('Name', 'object_name'),
];

export const OUTCOME_COLUMNS = [...PASS_COLUMNS, column('Status', 'status'), column('Event', 'event_id')];

/** The sideways bias as an azimuth, which it is only where the antenna kept one elevation, off the zenith. */
function azimuthBias({ outcomes, biases: { acrossDeg } }: Receiver): Bias | null {
  const cosines = outcomes.flatMap(({ site, sighting }) =>
    sighting ? [Math.cos(site.elevation_deg! * RADIANS_PER_DEGREE)] : [],
  );
  const [cosine] = cosines;
  if (!acrossDeg || Math.abs(cosine) < 0.02 || cosines.some((other) => Math.abs(other / cosine - 1) > 0.02))
    return null;
  return { value: acrossDeg.value / cosine, error: acrossDeg.error / Math.abs(cosine) };
}

function counts({ outcomes }: Receiver): { expected: number; expected_seen: number; statuses: Record<string, number> } {
  const statuses: Record<string, number> = {};
  for (const status of outcomes.map(statusOf)) statuses[status] = (statuses[status] ?? 0) + 1;
  const expected = outcomes.filter((outcome) => outcome.excuse === null);
  return { expected: expected.length, expected_seen: expected.filter((outcome) => outcome.inBeam).length, statuses };
}

export function summaryLine(receiver: Receiver): object {
  const { unit, site, biases, cause } = receiver;
  const pair = (name: string, unitName: string, bias: Bias | null, decimals: number): Line => ({
    [`${name}_bias_${unitName}`]: bias && rounded(bias.value, decimals),
    [`${name}_bias_error_${unitName}`]: bias && Number(bias.error.toPrecision(2)),
  });
  return {
    type: 'summary',
    unit,
    site,
    ...counts(receiver),
    unaimed_s: rounded(receiver.unaimedS, 1),
    ...pair('range', 'm', biases.rangeM, 1),
    ...pair('time', 's', biases.clockS, 4),
    ...pair('across', 'deg', biases.acrossDeg, 4),
    ...pair('azimuth', 'deg', azimuthBias(receiver), 4),
    ...pair('elevation', 'deg', biases.elevationDeg, 4),
    fitted: biases.ranged,
    fitted_for_pointing: biases.pointed,
    outliers: biases.outliers,
    likely_cause: cause,
  };
}

export function summaryText(receiver: Receiver): string {
  const { biases, cause, unaimedS } = receiver;
  const { expected, expected_seen: seen, statuses } = counts(receiver);
  const azimuth = azimuthBias(receiver);
  const all = Object.entries(statuses).map(([status, count]) => `${count} ${status}`);
  const lines = [
    `${printable(receiverName(receiver))}: ${seen} of ${counted(expected, 'expected object')} seen in the beam.`,
    cause,
    all.length > 0 && `All crossings: ${all.join(', ')}.`,
    unaimedS > 0 &&
      `Nothing is predicted for ${formatDuration(unaimedS)} in which the place, pointing or beam was not known.`,
    `Biases, from ${counted(biases.ranged, 'crossing')} (${biases.pointed} for the pointing; ${counted(biases.outliers, 'outlier')} left out):`,
    `  Ranges too long by      ${biasText(biases.rangeM, 1, 0, ' m')}`,
    `  Clock ahead by          ${biasText(biases.clockS, 1000, 0, ' ms')}`,
    `  Beam too high by        ${biasText(biases.elevationDeg, 1, 3, '°')}`,
    `  Beam clockwise by       ${biasText(biases.acrossDeg, 1, 3, '° on the sky')}${azimuth ? `, or ${biasText(azimuth, 1, 3, '° of azimuth')}` : ''}`,
  ];
  return `\n${lines.filter(Boolean).join('\n')}\n`;
}
