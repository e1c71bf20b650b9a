// A dump gives no sample rate. It follows from the length of `d_raw`, the pulses' period and the experiment's name.
import { median } from '../../base/numbers.js';
import { InputError } from '../../base/errors.js';
import { levelsOf } from '../condition/probe.js';
import { samplePulses } from '../condition/windows.js';
import type { ReaderOptions } from '../recording.js';
import { pieceBuffers, type Dump, type DumpReader } from './dumps.js';

const RATE_STEP_HZ = 50e3;
/** The period and the two rates of the `leo` experiments. */
const LEO = { periodS: 0.02, rateHz: 1e6, satRateHz: 500e3 };
const PROBE_SAMPLES = 1 << 17;
const PROBES = 4;

export const samplesOf = ({ raw }: Pick<Dump, 'raw'>): number => (raw?.complex ? raw.rows * raw.columns : 0);

export const experimentOf = ({ experimentInfo = '' }: Dump): string | undefined =>
  /^(?:\S+\s+)?(\w+?)(?:_\d.*)?$/.exec(experimentInfo)?.[1].toLowerCase();

/** Where `d_raw` is the whole stream, its length gives a round rate. So does a file that is cut at a round place. */
export function rateByLength(samples: number, durationS: number): number | undefined {
  const steps = Math.round(samples / durationS / RATE_STEP_HZ);
  return steps > 0 && Math.abs(samples / durationS / (steps * RATE_STEP_HZ) - 1) < 1e-5
    ? steps * RATE_STEP_HZ
    : undefined;
}

export class RateFinder {
  private readonly periods = new Map<string, number | undefined>();

  constructor(
    private readonly reader: DumpReader,
    private readonly options: ReaderOptions,
  ) {}

  /** From one dump alone; undefined if it does not hold the stream. */
  async own(path: string): Promise<{ dump: Dump; rateHz?: number }> {
    const dump = await this.reader.describe(path, ['d_parbl', 'd_raw', 'd_ExpInfo']);
    const [samples, experiment, { durationS }] = [samplesOf(dump), experimentOf(dump), dump.parameters];
    const byLength = rateByLength(samples, durationS);
    const byName = experiment === 'leo_sat' ? LEO.satRateHz : LEO.rateHz;
    if (samples === 0 || !experiment?.startsWith('leo') || byLength === byName) return { dump, rateHz: byLength };

    const possible = (rateHz: number | undefined): rateHz is number => samples <= (rateHz ?? 0) * durationS + 1;
    const period = await this.periodSamples(path);
    const byPeriod = [byLength, LEO.rateHz, LEO.satRateHz]
      .filter(possible)
      .find((rateHz) => Math.abs((period ?? NaN) / (rateHz * LEO.periodS) - 1) < 0.002);
    const rateHz = byPeriod ?? byLength ?? (period === undefined && possible(byName) ? byName : undefined);
    if (this.options.sampleRateHz !== undefined) return { dump, rateHz };
    if (rateHz === undefined) {
      const pulses = period === undefined ? '' : `, with a pulse every ${period}`;
      throw new InputError(
        `${path} is named ${experiment}, which has ${byName} samples a second and a pulse every ${byName * LEO.periodS}, but it holds ${samples} samples for ${durationS} s${pulses}`,
        'Give the true rate with --sample-rate.',
      );
    }
    if (rateHz !== byName) {
      const evidence = byPeriod ? "pulses' period" : 'length';
      this.options.warn(
        `${path} has ${rateHz} samples a second by its ${evidence}, and not the ${byName} of ${experiment}. The former is taken.`,
      );
    }
    return { dump, rateHz };
  }

  /** Of a dump with fewer samples than `model`, which has `modelHz`: it is either cut short or sampled more slowly. */
  async beside(path: string, samples: number, durationS: number, model: string, modelHz: number): Promise<number> {
    const byLength = rateByLength(samples, durationS);
    if (byLength === undefined || byLength === modelHz) return modelHz;
    const [own, usual] = [await this.periodSamples(path), await this.periodSamples(model)];
    if (own === undefined || (usual !== undefined && Math.abs(own / usual - 1) < 0.002)) return modelHz;
    return (await this.own(path)).rateHz ?? modelHz;
  }

  /** The usual distance between pulses; undefined where the radar is off or the file too short to tell. */
  private async periodSamples(path: string): Promise<number | undefined> {
    if (this.periods.has(path)) return this.periods.get(path);
    const { raw } = await this.reader.describe(path, ['d_parbl', 'd_raw']);
    const samples = samplesOf({ raw });
    const count = Math.min(samples, PROBE_SAMPLES);
    let period: number | undefined;
    for (let k = 0; raw && count >= 4 * LEO.periodS * LEO.rateHz && k < PROBES && period === undefined; k++) {
      const firstSample = Math.floor((k * (samples - count)) / PROBES);
      const values = Float32Array.from(await this.reader.samples(path, raw, firstSample, count, pieceBuffers()));
      const { pulses } = samplePulses({ firstSample, values }, levelsOf(values), LEO.rateHz, false);
      // A strong echo may count as a pulse, but is seldom as strong as the transmission.
      const top = Math.max(...pulses.map(({ power }) => power));
      const starts = pulses.filter(({ power }) => power > 0.7 * top).map(({ from }) => from);
      if (starts.length >= 3) period = median(starts.slice(1).map((start, i) => start - starts[i]));
    }
    this.periods.set(path, period);
    return period;
  }
}
