/** The curves of the report's Figs. 5, 6, 9, 11 and 12, and sensitivity against range. */
import {
  detectionProbability,
  enrForDetection,
  enrFromRatio,
  falseAlarmTimeS,
  thresholdFor,
} from '../radar/statistics.js';
import { visibleShare, type Timing } from '../radar/timing.js';
import { extentOf, sizeAt, type Plan } from './plan.js';

export interface Curve {
  readonly label: string;
  readonly coherent: boolean;
  readonly x: readonly number[];
  readonly y: readonly (number | null)[];
}

export interface Chart {
  readonly name: string;
  readonly title: string;
  readonly x_label: string;
  readonly y_label: string;
  readonly curves: readonly Curve[];
}

const POINTS = 60;

const evenly = (low: number, high: number, count = POINTS): number[] =>
  Array.from({ length: count + 1 }, (_, i) => low + ((high - low) * i) / count);

/** One way of detecting. */
interface Detector {
  readonly label: string;
  readonly coherent: boolean;
  readonly integrationS: number;
  readonly pulses: number;
  readonly threshold: number;
}

function detectorsOf({ sensitivity }: Plan): [Detector[], Detector[]] {
  const [coherent, noncoherent] = [true, false].map((isCoherent) =>
    sensitivity.map((row) => ({
      label: `${row.integration_s} s ${isCoherent ? 'coherent' : 'non-coherent'}`,
      coherent: isCoherent,
      integrationS: row.integration_s,
      pulses: isCoherent ? 1 : row.noncoherent.pulses,
      threshold: (isCoherent ? row.coherent : row.noncoherent).threshold,
    })),
  );
  return [coherent, noncoherent];
}

function curve({ label, coherent }: Detector, points: readonly (readonly [number, number | null])[]): Curve {
  return { label, coherent, x: points.map(([x]) => x), y: points.map(([, y]) => y) };
}

function falseAlarms(plan: Plan, detector: Detector): Curve {
  const extent = extentOf(plan, detector.pulses);
  const [low, high] = [1e-3, 1e3].map((factor) =>
    thresholdFor({ ...extent, falseAlarmS: factor * plan.search.false_alarm_h * 3600 }),
  );
  return curve(
    detector,
    evenly(low, high).map((threshold) => [threshold, falseAlarmTimeS({ ...extent, threshold }) / 3600]),
  );
}

function detections(detector: Detector, xOf: (enr: number) => number): Curve {
  const { threshold, pulses } = detector;
  const [low, high] = [0.001, 0.999].map((chance) => Math.sqrt(enrForDetection(chance, threshold, pulses)));
  return curve(
    detector,
    evenly(low, high).map((root) => [xOf(root ** 2), detectionProbability(root ** 2, threshold, pulses)]),
  );
}

/** Charts that need the site's gain, power and temperature are left out when those are unknown. */
export function planCharts(
  plan: Plan,
  timing: Timing,
  detectionLevels: readonly { readonly range_km: number; readonly diameter_cm: number | null }[],
): Chart[] {
  const [coherent, noncoherent] = detectorsOf(plan);
  const all = [...coherent, ...noncoherent];
  const anyLength = { ...coherent[0], label: 'coherent, of any length' };
  const longest = coherent[coherent.length - 1];
  const referencePower = enrForDetection(0.5, longest.threshold) / longest.integrationS;
  const chart = (name: string, title: string, x_label: string, y_label: string, curves: Curve[]): Chart => ({
    name,
    title,
    x_label,
    y_label,
    curves,
  });
  const chance = 'Probability of detection';
  const statistical = [
    chart('false-alarms-coherent', 'False alarms, coherent', 'Threshold (MF/σ)', 'False alarm time (h)', [
      falseAlarms(plan, anyLength),
    ]),
    chart(
      'false-alarms-noncoherent',
      'False alarms, non-coherent',
      'Threshold (MF/σ)',
      'False alarm time (h)',
      noncoherent.map((detector) => falseAlarms(plan, detector)),
    ),
    chart(
      'detection-by-enr',
      'Detection against energy',
      '√ENR of the integration',
      chance,
      [anyLength, ...noncoherent].map((detector) => detections(detector, Math.sqrt)),
    ),
    chart(
      'detection-by-snr',
      'Detection against power',
      `SNR (dB over the 50 % point of ${longest.label})`,
      chance,
      all.map((one) => detections(one, (enr) => 10 * Math.log10(enr / one.integrationS / referencePower))),
    ),
  ];
  if (sizeAt(plan, 1, 1).rcs_mm2 === null) return statistical;

  const at = `at ${plan.range_km} km`;
  const bySize = (key: 'rcs_mm2' | 'diameter_cm'): Curve[] =>
    coherent.map((one) =>
      curve(
        one,
        evenly(-0.5, 2).map((log) => [sizeAt(plan, 100 ** log, one.integrationS)[key]!, 10 ** log]),
      ),
    );
  const byRange = (one: Detector): Curve =>
    curve(
      one,
      evenly(plan.search.min_range_km, plan.search.max_range_km, 370).map((rangeKm) => {
        const share = visibleShare(timing, rangeKm);
        const enr = enrFromRatio(one.threshold) / share;
        return [rangeKm, share >= 0.5 ? sizeAt(plan, enr, one.integrationS, rangeKm).diameter_cm : null];
      }),
    );
  const searched = curve(
    { ...longest, label: 'half found by the search' },
    detectionLevels.map((bin) => [bin.range_km, bin.diameter_cm]),
  );
  return [
    chart('enr-by-cross-section', `Echo against cross section ${at}`, 'Cross section (mm²)', '√ENR', bySize('rcs_mm2')),
    chart('enr-by-diameter', `Echo against diameter ${at}`, 'Diameter (cm)', '√ENR', bySize('diameter_cm')),
    ...statistical,
    chart(
      'detection-by-diameter',
      `Detection against diameter ${at}`,
      'Diameter (cm)',
      chance,
      all.map((one) => detections(one, (enr) => sizeAt(plan, enr, one.integrationS).diameter_cm!)),
    ),
    chart('diameter-by-range', 'Smallest target against range', 'Range (km)', 'Diameter at the threshold (cm)', [
      ...coherent.map(byRange),
      searched,
    ]),
  ];
}
