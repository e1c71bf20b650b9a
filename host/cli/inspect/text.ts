import { counted, formatDuration, printable } from '../output.js';
import type { Description } from './description.js';

const MOST_SHOWN = 10;
const TIMING = { bit: 'the TX bit', metadata: "the metadata's timing", power: "the transmission's power" };

const shown = <T>(value: T | null, format: (value: T) => string): string | undefined =>
  value === null ? undefined : format(value);
const short = (value: number): number => +value.toPrecision(9);

function gapLines({ gap_count: count, gaps, sample_rate_hz: rateHz }: Description): string[] {
  if (count === null) return [];
  const at = (sample: number): string => (rateHz ? `${short(sample / rateHz)} s` : `sample ${sample}`);
  const lines = gaps.slice(0, MOST_SHOWN).map((gap) => `${at(gap.from_sample)} to ${at(gap.to_sample)}`);
  return count === 0 ? ['none'] : [counted(count, 'gap'), ...lines, ...(count > MOST_SHOWN ? ['…'] : [])];
}

function spread(levels: Description['noise_db'], unit: string): string | undefined {
  return shown(levels, ({ median, low, high }) => `${median} ${unit} (nine tenths from ${low} to ${high})`);
}

export function descriptionLines(it: Description): string[] {
  const share = (samples: number): string =>
    `${samples} samples (${((100 * samples) / (it.read_samples || 1)).toPrecision(3)} %)`;
  const details = Object.entries(it.details).map(([key, value]) => [
    key[0].toUpperCase() + key.slice(1).replace('_', ' '),
    value,
  ]);
  const rows: Record<string, string | string[] | undefined> = {
    Recording: it.name,
    Format: `${it.format}, ${it.sample_type}${it.mirrored ? ', mirrored' : ''}`,
    Spectrum: it.sense_settled ? undefined : 'the format leaves its sense open, so a scan searches both',
    ...Object.fromEntries(details),
    'Sample rate': shown(it.sample_rate_hz, (hz) => `${short(hz)} Hz`) ?? 'unknown',
    Frequency: shown(it.frequency_hz, (hz) => `${short(hz / 1e6)} MHz`) ?? 'unknown',
    Start: it.start ?? 'unknown',
    Length: shown(
      it.samples,
      (samples) => `${samples} samples${shown(it.duration_s, (s) => `, ${formatDuration(s)}`) ?? ''}`,
    ),
    Site: it.site ?? undefined,
    Experiment: it.experiment ?? undefined,
    Pointing: shown(it.elevation_deg, (deg) => `azimuth ${it.azimuth_deg}°, elevation ${deg}°`),
    Power: shown(it.power_mw, (mw) => `${short(mw)} MW`),
    Gaps: gapLines(it),
    Slips: [
      ...it.slips
        .slice(0, MOST_SHOWN)
        .map((slip) => `${slip.least_lost_samples} samples or more were lost after sample ${slip.sample}`),
      ...((it.slip_count ?? 0) > MOST_SHOWN ? [`${it.slip_count} in all`] : []),
    ],
    'Zero or fill': shown(it.zero_samples, share),
    Pulses: shown(it.pulses, (pulses) =>
      pulses > 0 && it.tx_timing ? `${pulses}, found by ${TIMING[it.tx_timing]}` : 'none',
    ),
    Scheme: it.schemes
      .slice(0, MOST_SHOWN)
      .map(({ from_s, description }) => (it.schemes.length > 1 ? `from ${from_s.toFixed(1)} s, ` : '') + description),
    Scale:
      it.scale === 1 ? undefined : shown(it.scale, (scale) => `${+scale.toPrecision(6)} counts for one stored unit`),
    Noise: spread(it.noise_db, 'dB over one count squared'),
    Transmission: spread(it.tx_to_noise_db, 'dB over the noise'),
    'DC offset': shown(it.dc_offset_counts, (counts) => `${counts} counts`),
    Clipped: shown(it.clipped_samples, share),
    Spikes: shown(it.spike_samples, share),
    Interference: shown(it.interference_samples, share),
    'RMS amplitude': shown(it.stored_rms, String),
    Scanning: it.refusal === null ? 'possible' : `not possible. ${it.refusal}`,
  };
  return Object.entries(rows).flatMap(([label, value]) =>
    [value ?? []].flat().map((line, k) => printable(`${(k === 0 ? label : '').padEnd(15)}${line.slice(0, 600)}`)),
  );
}
