import { spiClockNeededHz, type FrequencyPlan } from '../../frontend/frequency-plan.js';
import { describeSpi, MAX_SPI_HZ } from '../../frontend/spi-clock.js';
import type { Chart } from '../../sensitivity/plan-curves.js';
import type { Plan, PlanRow, Size } from '../../sensitivity/plan.js';
import { printable } from '../output.js';
import { tableLines, type Column } from '../table.js';
import { outlookText, type Outlook } from './outlook.js';

const figures = (value: number, digits = 3): string => {
  const plain = value === 0 || (Math.abs(value) >= 1e-4 && Math.abs(value) < 1e7);
  if (!plain) return value.toExponential(digits - 1);
  return Math.abs(value) >= 10 ** (digits - 1) ? value.toFixed(0) : value.toPrecision(digits);
};

const zones = (intervals: Plan['blind_zones_km']): string =>
  `${intervals.map((zone) => zone.map(Math.round).join('–')).join(', ')} km`;

export function heading({ experiment, site }: Plan): string {
  const known = (value: number | null, unit: string, name: string): string =>
    value === null ? `${name} unknown` : `${value} ${unit}`;
  const radar = [
    known(site.gain_db, 'dB', 'gain'),
    known(site.power_mw, 'MW', 'power'),
    known(site.tsys_k, 'K', 'temperature'),
  ];
  return printable(`${experiment} at ${site.name ?? 'an unknown site'}: ${radar.join(', ')}`);
}

/** Each size is a pair of columns. */
function sizeColumns(title: string, pick: (row: PlanRow) => Size): Column<PlanRow>[] {
  const text = (value: number | null): string | null => (value === null ? null : figures(value));
  return [
    { title, unit: 'mm²', decimals: 0, value: (row) => text(pick(row).rcs_mm2) },
    { title: '', unit: 'cm', decimals: 2, value: (row) => pick(row).diameter_cm },
  ];
}

function* sensitivity(plan: Plan): Generator<string> {
  const time: Column<PlanRow> = { title: 'Time', unit: 's', decimals: 2, value: (row) => row.integration_s };
  const odds = (kind: 'coherent' | 'noncoherent'): Column<PlanRow>[] => [
    ...sizeColumns('Threshold', (row) => row[kind].at_threshold),
    ...sizeColumns('95 % seen', (row) => row[kind].seen_95_percent),
  ];
  const { threshold, false_alarm_h, seen_50_percent, seen_95_percent } = plan.sensitivity[0].coherent;
  yield `\nCoherent: threshold MF/σ ${threshold.toFixed(2)}, a false alarm every ${figures(false_alarm_h)} h; `;
  yield `one integration passes it 50 % of the time at ENR ${seen_50_percent.enr_db.toFixed(1)} dB, and 95 % at ${seen_95_percent.enr_db.toFixed(1)} dB\n`;
  yield* tableLines(
    [
      time,
      ...sizeColumns('ENR 1', (row) => row.coherent.noise_equivalent),
      ...sizeColumns('MF/σ 5', (row) => row.coherent.ratio_5),
      ...sizeColumns('MF/σ 10', (row) => row.coherent.ratio_10),
      ...odds('coherent'),
    ],
    plan.sensitivity,
  );
  yield `\nNon-coherent: a false alarm every ${figures(plan.sensitivity[0].noncoherent.false_alarm_h)} h\n`;
  yield* tableLines(
    [
      time,
      { title: 'Pulses', decimals: 0, value: (row) => row.noncoherent.pulses },
      { title: 'MF/σ', decimals: 3, value: (row) => row.noncoherent.threshold },
      { title: '50 % level', unit: 'ENR dB', decimals: 1, value: (row) => row.noncoherent.seen_50_percent.enr_db },
      ...sizeColumns('Pulse ENR 1', (row) => row.noncoherent.noise_equivalent),
      ...odds('noncoherent'),
    ],
    plan.sensitivity,
  );
  yield plan.sensitivity[0].coherent.ratio_5.rcs_mm2 === null
    ? "\nSizes need the site's gain, power and system temperature: give --site, --power-mw and --tsys.\n"
    : `\nSizes are cross sections and diameters at ${plan.range_km} km on the beam's axis, before the filter's loss.\n`;
}

function* frequencies(plan: FrequencyPlan): Generator<string> {
  const mixer = plan.mixerHz === 0 ? 'no mixing' : `mixer ${(plan.mixerHz / 1e3).toFixed(1)} kHz`;
  yield `\nFrequency plan: ADC at ${plan.adcRateHz / 1e6} MHz, decimation ${plan.decimation}, `;
  yield `${plan.sampleRateHz / 1e3} kS/s, ${mixer}\n`;
  yield* tableLines(
    [
      { title: 'IF2', unit: 'MHz', decimals: 4, value: (carrier) => carrier.if2Hz / 1e6 },
      { title: 'Baseband', unit: 'kHz', decimals: 1, value: (carrier) => Math.round(carrier.basebandHz) / 1e3 },
      { title: 'Filter', unit: 'dB', decimals: 2, value: (carrier) => Math.round(carrier.gainDb * 100) / 100 },
      { title: 'Image', unit: 'dB', decimals: 0, value: (carrier) => -carrier.imageRejectionDb },
    ],
    plan.carriers,
  );
}

export function* planText(plan: Plan, outlook: Outlook, frequencyPlan: FrequencyPlan | null): Generator<string> {
  const { search, bytes_per_s: bytesPerS } = plan;
  yield `${heading(plan)}\n`;
  yield `Wavelength ${plan.wavelength_m.toFixed(4)} m, duty cycle ${(100 * plan.duty_cycle).toFixed(1)} %, `;
  yield `filter gain ${plan.filter_gain_db.toFixed(2)} dB\n`;
  yield `Search: ${search.min_range_km}–${search.max_range_km} km, ${plan.gates} gates, ±${search.max_velocity_km_s} km/s\n`;
  yield* outlookText(outlook);
  yield "\nThe report's tables, for an ideal filter over one integration";
  yield* sensitivity(plan);
  yield `\nBlind zones\n  Some of the echo lost: ${zones(plan.blind_zones_km)}\n`;
  yield `  More than half lost:   ${zones(plan.half_blind_zones_km)}\n`;
  if (frequencyPlan) yield* frequencies(frequencyPlan);
  else yield "\nThe frequency plan needs the radar's local oscillator: give --lo-mhz.\n";
  const clocks = (['pi5', 'pi4'] as const).flatMap((pi) => {
    const hz = spiClockNeededHz(bytesPerS, pi);
    return hz <= MAX_SPI_HZ ? describeSpi(hz, pi) : [];
  });
  const link = clocks.length > 0 ? `SPI at ${clocks.join(' or ')}, or PCIe` : 'PCIe';
  yield `\nData rate: ${plan.sample_rate_hz / 1e3} kS/s is ${figures(bytesPerS / 1e6)} MB/s, `;
  yield `or ${figures((bytesPerS * 3600) / 1e9)} GB an hour. It needs ${link}.\n`;
}

/** Blocks of two columns, two blank lines apart, as gnuplot reads them. */
export function* chartsText(charts: readonly Chart[]): Generator<string> {
  for (const { title, x_label, y_label, curves } of charts) {
    for (const { label, x, y } of curves) {
      yield `# ${title}: ${label}\n# ${x_label}\t${y_label}\n`;
      yield `${x.map((value, i) => `${figures(value, 5)}\t${y[i] === null ? NaN : figures(y[i], 5)}\n`).join('')}\n\n`;
    }
  }
}
