import type { Figure, Interval } from '../plots/types.js';
import { HISTORY_MS, type LiveView } from './live-view.js';
import { codePhaseDeg, pulseSpectrum } from './pulse.js';

const COLUMN_MS = 100;
const LEAST_SPAN_MS = 20_000;

const median = (values: ArrayLike<number>): number | undefined => Float64Array.from(values).sort()[values.length >> 1];

/** Each integration is drawn until the next, but a pause in the search stays blank. */
function columnsOf(
  { profiles, blindZonesKm, silentUntilMs }: LiveView,
  [nearKm, farKm]: Interval,
): { fromMs: number; toMs: number; columns: Float32Array[] } {
  const stepMs = median(profiles.slice(1).map((profile, i) => profile.timeMs - profiles[i].timeMs)) ?? 300;
  const holdMs = Math.max(COLUMN_MS, Math.min(1.5 * stepMs, 1500));
  const endMs = Math.max(profiles[profiles.length - 1].timeMs + holdMs / 1.5, silentUntilMs);
  const toMs = Math.ceil(endMs / COLUMN_MS) * COLUMN_MS;
  const count = Math.ceil(Math.min(HISTORY_MS, Math.max(LEAST_SPAN_MS, toMs - profiles[0].timeMs)) / COLUMN_MS);
  const fromMs = toMs - count * COLUMN_MS;
  const blank = new Float32Array(profiles[0].ratio.length).fill(NaN);
  const inView = Array.from(blank, (_, row) => nearKm + ((row + 0.5) / blank.length) * (farKm - nearKm)).map(
    (km) => !blindZonesKm.some(([from, to]) => km > from && km < to),
  );
  const columns = new Array<Float32Array>(count).fill(blank);
  const columnAt = (timeMs: number): number => Math.max(0, Math.floor((timeMs - fromMs) / COLUMN_MS));
  profiles.forEach(({ timeMs, ratio }) => {
    const cells = ratio.map((value, row) => (value > 0 && inView[row] ? value : NaN));
    columns.fill(cells, columnAt(timeMs), columnAt(timeMs + holdMs));
  });
  return { fromMs, toMs, columns };
}

export function rangeTimeFigure(view: LiveView, widthPx: number): Figure | null {
  if (!view.latest) return null;
  const { minRangeKm, maxRangeKm, profile } = view.latest.snapshot;
  const { fromMs, toMs, columns } = columnsOf(view, [minRangeKm, maxRangeKm]);
  // Colours run from the noise to twice the threshold's height over it, whatever the method's scale.
  const noise = median(profile.filter((ratio) => ratio > 0)) ?? 1;
  const top = view.threshold && view.threshold > noise ? 2 * view.threshold - noise : 3 * noise;
  const found = { x: view.crossings.map((each) => each.timeMs), y: view.crossings.map((each) => each.rangeKm) };
  return {
    title: 'Range against time',
    widthPx,
    panels: [
      {
        heightPx: 300,
        x: { label: 'UTC', scale: 'time', min: fromMs, max: toMs },
        y: { label: 'Range (km)', min: minRangeKm, max: maxRangeKm },
        layers: [
          {
            type: 'heatmap',
            x: [fromMs, toMs],
            y: [minRangeKm, maxRangeKm],
            columns,
            z: { label: 'MF/σ', min: noise, max: top },
          },
          { type: 'zones', axis: 'y', intervals: view.blindZonesKm, label: 'blind zone' },
          { type: 'points', ...found, rings: true, colour: 'red', label: 'event' },
        ],
      },
    ],
  };
}

/** Figs. 1 and 2. */
export function pulseFigure({ latest }: LiveView, widthPx: number): Figure | null {
  if (!latest || latest.snapshot.pulseIq.length === 0) return null;
  const { pulseIq } = latest.snapshot;
  const { sampleRateHz, centreFrequencyHz } = latest.info;
  const timeUs = Array.from({ length: pulseIq.length / 2 }, (_, n) => (n * 1e6) / sampleRateHz);
  const time = { label: 'Time in the protection window (µs)', min: 0, max: timeUs.at(-1) };
  const { offsetKHz, levelDb } = pulseSpectrum(pulseIq, sampleRateHz);
  return {
    title: 'Raw pulse and its spectrum',
    notes: [`${new Date(latest.timeMs).toISOString().slice(0, 19).replace('T', ' ')} UTC`],
    widthPx,
    panels: [
      {
        heightPx: 110,
        x: time,
        y: { label: 'Counts' },
        layers: [
          { type: 'line', x: timeUs, y: timeUs.map((_, n) => pulseIq[2 * n]), label: 'real part' },
          {
            type: 'line',
            x: timeUs,
            y: timeUs.map((_, n) => Math.hypot(pulseIq[2 * n], pulseIq[2 * n + 1])),
            label: 'magnitude',
          },
        ],
      },
      {
        heightPx: 80,
        x: time,
        y: { label: 'Phase (°)', min: -90, max: 270 },
        layers: [
          { type: 'points', x: timeUs, y: codePhaseDeg(pulseIq), label: 'the code, with the carrier taken off' },
        ],
      },
      {
        heightPx: 110,
        x: { label: `Frequency from ${+(centreFrequencyHz / 1e6).toFixed(4)} MHz (kHz)` },
        y: { label: 'Power (dB)', min: -50, max: 3 },
        layers: [{ type: 'line', x: offsetKHz, y: levelDb }],
      },
    ],
  };
}
