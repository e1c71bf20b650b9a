import type { EventCurves, RadarEvent } from '../../measure/types.js';
import { effectiveDiameterM, semDiameterM } from '../../radar/size.js';
import type { Figure, Interval, Layer } from '../plots/types.js';
import { passagePanel, predictedLayer, type PredictedCurve } from './predicted-curve.js';

/** What an event's plots show besides the event itself. */
export interface EventDetails {
  readonly curves: EventCurves;
  /** For a named object. */
  readonly predicted?: PredictedCurve | null;
  /** The MF/σ that the search needed at the time. */
  readonly threshold: number | null;
  readonly blind_zones_km: readonly Interval[];
  /** The sizes for a cross section one standard error lower and higher. */
  readonly diameter_limits_cm: readonly number[] | null;
  readonly diameter_sem_limits_cm: readonly number[] | null;
  /** Null if the store holds no raw data of it. */
  readonly raw_bytes: number | null;
}

export function sizeLimits(event: RadarEvent): Pick<EventDetails, 'diameter_limits_cm' | 'diameter_sem_limits_cm'> {
  const { rcs_min_cm2: rcsCm2, strength_error_db: errorDb, wavelength_m: wavelengthM } = event;
  const limitsCm = (diameterM: typeof semDiameterM): number[] | null =>
    rcsCm2 && errorDb
      ? [-errorDb, errorDb].map((db) => +(100 * diameterM(1e-4 * rcsCm2 * 10 ** (db / 10), wavelengthM)).toPrecision(4))
      : null;
  return { diameter_limits_cm: limitsCm(effectiveDiameterM), diameter_sem_limits_cm: limitsCm(semDiameterM) };
}

const signed = (value: number, decimals: number): string => value.toFixed(decimals).replace('-', '−');

function thresholdRule({ threshold }: EventDetails): Layer[] {
  return threshold === null ? [] : [{ type: 'rule', axis: 'y', value: threshold, label: 'threshold' }];
}

/** The header of Fig. 21, so that a saved figure explains itself. */
function header(event: RadarEvent): string[] {
  const known = (value: number | null, decimals: number, before: string, after: string): string[] =>
    value === null ? [] : [`${before}${signed(value, decimals)}${after}`];
  return [
    [
      event.experiment,
      event.method,
      ...(event.unit === null ? [] : [event.unit]),
      ...(event.site === null ? [] : [event.site]),
      ...known(event.azimuth_deg, 1, 'azimuth ', '°'),
      ...known(event.elevation_deg, 1, 'elevation ', event.pointing_source === 'preset' ? '° (assumed)' : '°'),
      ...known(event.power_mw, 2, '', '\u00a0MW'),
      ...known(event.tsys_k, 0, '', '\u00a0K'),
    ],
    [
      ...known(event.range_km, 2, 'range ', '\u00a0km'),
      ...known(event.doppler_km_s, 3, 'Doppler ', '\u00a0km/s'),
      ...known(event.acceleration_m_s2, 1, 'acceleration ', '\u00a0m/s²'),
      ...known(event.diameter_cm, 1, 'diameter ', '\u00a0cm'),
    ],
  ].map((parts) => parts.join(', '));
}

/** Fig. 21. Under the threshold a range or velocity is that of a noise peak, so only its strength is drawn. */
export function summaryFigure(event: RadarEvent, details: EventDetails, widthPx: number): Figure {
  const { offset_s: offsetS, ratio, range_km: rangeKm, doppler_km_s: dopplerKmS } = details.curves.series;
  const peak = ratio.reduce((a, b) => Math.max(a, b), 0);
  const overThreshold = details.threshold !== null && peak >= details.threshold;
  const floor = overThreshold ? details.threshold : 0.7 * peak;
  const strong = (values: readonly number[]): (number | null)[] => values.map((v, i) => (ratio[i] >= floor ? v : null));
  const accelerationKmS2 = (event.acceleration_m_s2 ?? 0) / 1000;
  const fitS = offsetS.filter((_, i) => ratio[i] >= floor);
  const motion = (measured: readonly number[], at: (timeS: number) => number): Layer[] => [
    { type: 'points', x: offsetS, y: strong(measured), colour: 'red' },
    { type: 'line', x: fitS, y: fitS.map(at), colour: 'blue', label: 'fitted motion' },
  ];
  const x = { label: 'Time from the peak (s)' };
  return {
    title: `${event.time.slice(0, 23).replace('T', ' ')} UTC`,
    notes: header(event),
    widthPx,
    sharedX: true,
    panels: [
      {
        heightPx: 140,
        x,
        y: { label: 'MF/σ', min: 0 },
        layers: [
          ...thresholdRule(details),
          ...predictedLayer(details.predicted, offsetS),
          { type: 'points', x: offsetS, y: ratio.map((value) => (value < floor ? value : null)), colour: 'grey' },
          {
            type: 'points',
            x: offsetS,
            y: strong(ratio),
            colour: 'red',
            label: overThreshold ? 'over it' : 'strongest',
          },
        ],
      },
      {
        heightPx: 120,
        x,
        y: { label: 'Range (km)' },
        layers: motion(rangeKm, (t) => event.range_km + event.doppler_km_s * t + (accelerationKmS2 * t * t) / 2),
      },
      {
        heightPx: 120,
        x,
        y: { label: 'Doppler (km/s)' },
        layers: motion(dopplerKmS, (t) => event.doppler_km_s + accelerationKmS2 * t),
      },
    ],
  };
}

/** Fig. 4. */
export function matchFigure(event: RadarEvent, details: EventDetails, widthPx: number): Figure {
  const { range_profile: profile, velocity_slice: slice } = details.curves;
  const y = { label: 'MF/σ', min: 0 };
  return {
    title: 'Match function at the peak',
    notes: [`Event ${event.id}, ${+event.integration_s.toPrecision(3)} s of integration`],
    widthPx,
    panels: [
      {
        title: 'Range profile',
        heightPx: 190,
        x: { label: 'Range (km)' },
        y,
        layers: [
          { type: 'zones', axis: 'x', intervals: details.blind_zones_km, label: 'blind zone' },
          ...thresholdRule(details),
          { type: 'line', x: profile.range_km, y: profile.ratio.map((ratio) => ratio || null) },
        ],
      },
      {
        title: 'Velocity slice',
        heightPx: 190,
        x: { label: 'Doppler velocity (km/s)' },
        y,
        layers: [...thresholdRule(details), { type: 'line', x: slice.doppler_km_s, y: slice.ratio }],
      },
      ...passagePanel(details.curves, details.predicted),
    ],
  };
}
