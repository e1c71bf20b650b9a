// Adds the sensitivity to a scan's findings. It only reads the scan's samples, so the other findings stay as they are.
import { messageOf } from '../base/errors.js';
import type { Intake } from '../detect/intake/intake.js';
import { geometryOf } from '../detect/search/geometry.js';
import type { SearchSettings } from '../detect/settings.js';
import type { Coverage } from '../detect/types.js';
import { type Finding, type ScanOptions, SHED_STEPS } from '../findings/types.js';
import { type Site, UNKNOWN_SITE } from '../radar/site.js';
import type { Rereadable } from '../stream/rereadable.js';
import type { SampleSource } from '../stream/source.js';
import { type Measured, Meter } from './meter.js';
import { runTrial, trialLengthS } from './trial.js';

type Scan = (source: SampleSource, settings: SearchSettings, options: ScanOptions) => AsyncIterable<Finding>;

/** Seconds of stream for each second that is searched again with test echoes. */
const STREAM_PER_TRIAL = 180;

export class Measuring {
  private readonly meter: Meter;

  constructor(
    private readonly intake: Intake,
    private readonly source: Rereadable,
    private readonly settings: SearchSettings,
    private readonly options: ScanOptions,
    private readonly scan: Scan,
  ) {
    this.meter = new Meter(intake, settings);
  }

  /** `findings` must be those of the scan that fills the intake. */
  async *along(findings: AsyncIterable<Finding>): AsyncGenerator<Finding> {
    for await (const finding of findings) {
      if (finding.type !== 'coverage') {
        yield finding;
        continue;
      }
      const { coverage } = finding;
      const site = (): Site => this.options.siteAt?.((coverage.fromSample + coverage.toSample) / 2) ?? UNKNOWN_SITE;
      const measured = this.meter.measure(coverage, () =>
        geometryOf(this.settings, site(), this.source.info.centreFrequencyHz),
      );
      if (measured && this.isDue(coverage, measured)) yield* this.trial(coverage, measured, site());
      yield measured ? { type: 'coverage', coverage: { ...coverage, profile: measured.profile } } : finding;
    }
  }

  /** Trials lie on a fixed grid, in the middle of a block, so that shards and resumed scans make the same ones. */
  private isDue({ fromSample, shedStep }: Coverage, { geometry }: Measured): boolean {
    const { slotSamples, blockSlots } = this.meter;
    const everyS = this.options.sensitivity?.trialEveryS ?? STREAM_PER_TRIAL * trialLengthS(geometry);
    const everySlots = blockSlots * Math.ceil(everyS / (blockSlots * this.settings.integration_s));
    return (
      shedStep === 0 && Math.floor(fromSample / slotSamples) % everySlots === everySlots - Math.ceil(blockSlots / 2)
    );
  }

  private async *trial({ fromSample }: Coverage, measured: Measured, site: Site): AsyncGenerator<Finding> {
    const { threads, sensitivity } = this.options;
    const stopper = new AbortController();
    const mayGoOn = (): boolean => {
      if (sensitivity?.spare?.() === false) stopper.abort();
      return !stopper.signal.aborted;
    };
    if (!mayGoOn()) return;
    const options = {
      threads,
      siteAt: () => site,
      signal: stopper.signal,
      shedStep: () => (mayGoOn() ? 0 : SHED_STEPS.length - 1),
    };
    const settings = { ...this.settings, meteors: false };
    try {
      const echoes = await runTrial(this.intake, this.source, site, measured, fromSample, (copy) =>
        this.scan(copy, settings, options),
      );
      if (echoes.length > 0 && !stopper.signal.aborted)
        yield { type: 'trial', trial: { sample: fromSample, experiment: measured.scheme.name, echoes } };
    } catch (error) {
      // A fault on a copy must not cost the real search anything.
      yield {
        type: 'warning',
        code: 'trial-failed',
        message: `A search for test echoes failed (${messageOf(error)}). Please report this.`,
      };
    }
  }
}
