import { InputError } from '../base/errors.js';
import { describeSpi, leastSpiHz, MAX_SPI_HZ, realSpiHz, type SpiController } from './spi-clock.js';

const ADC_RATES_HZ: readonly number[] = [40e6, 41e6, 42e6, 43e6, 44e6, 45e6, 46e6];
export const MIN_DECIMATION = 4;
const MAX_DECIMATION = 128;
const MIXER_PHASE_BITS = 24;

/** Tried in this order when no rate is asked for. */
export const USUAL_RATES_HZ = [500e3, 1e6, 2e6];
/** Room beside each carrier for the Doppler shift of 5 km/s at 930 MHz. */
const DOPPLER_ROOM_HZ = 31e3;
const MIN_IMAGE_REJECTION_DB = 60;
const BYTES_PER_SAMPLE = 4;
/** What is left of the SPI clock after framing, polls and the pauses between transfers, with room to catch up. */
const SPI_USABLE_SHARE = 0.85;

/** `clockHz` is as asked for; the controller rounds it down. */
export type LinkChoice =
  { readonly kind: 'spi'; readonly clockHz: number; readonly controller: SpiController } | { readonly kind: 'pcie' };

export interface FrequencyRequest {
  readonly if2CarriersHz: readonly number[];
  /** Whether IF2 falls as RF rises, as at Tromsø. Default: true. */
  readonly if2Inverted?: boolean;
  /** Default: true. Without it the plan is that of the report's receiver. */
  readonly mixer?: boolean;
  /** One over the baud length. Default: narrow. */
  readonly bandwidthHz?: number;
  readonly sampleRateHz?: number;
  readonly adcRateHz?: number;
  /** A plan that this link cannot carry is refused. */
  readonly link?: LinkChoice;
}

export interface PlannedCarrier {
  readonly if2Hz: number;
  /** Positive is higher RF. */
  readonly basebandHz: number;
  /** Of the boxcar, at the carrier itself. */
  readonly gainDb: number;
  /** Of the demodulator's filter as designed, counted up to 100 dB. */
  readonly imageRejectionDb: number;
}

export interface FrequencyPlan {
  readonly adcRateHz: number;
  readonly decimation: number;
  readonly sampleRateHz: number;
  /** What the mixer adds to every baseband frequency; 0 when it is bypassed. */
  readonly mixerHz: number;
  /** The same as a signed phase step, in 2^-MIXER_PHASE_BITS turns for each demodulated sample. */
  readonly mixerStep: number;
  /** The IF2 frequency that lands on baseband zero. */
  readonly zeroIf2Hz: number;
  readonly carriers: readonly PlannedCarrier[];
  readonly bytesPerS: number;
}

/** Sample bytes a second that a link carries for good. PCIe outruns the gateware's highest rate. */
function linkCapacityBytesPerS(link: LinkChoice): number {
  return link.kind === 'spi' ? (realSpiHz(link.clockHz, link.controller) / 8) * SPI_USABLE_SHARE : Infinity;
}

/** The slowest SPI clock that carries a data rate. */
export function spiClockNeededHz(bytesPerS: number, controller: SpiController): number {
  return leastSpiHz((bytesPerS * 8) / SPI_USABLE_SHARE, controller);
}

const mhz = (hz: number): string => `${Number((hz / 1e6).toFixed(4))} MHz`;
const ksps = (hz: number): string => `${Number((hz / 1e3).toFixed(3))} kS/s`;

function planAt(request: FrequencyRequest, adcRateHz: number, decimation: number, centreHz?: number): FrequencyPlan {
  const { if2CarriersHz, if2Inverted = true, mixer = true } = request;
  const demodulatedHz = adcRateHz / 4;
  const sign = if2Inverted ? -1 : 1;
  const middleHz = centreHz ?? (Math.min(...if2CarriersHz) + Math.max(...if2CarriersHz)) / 2;
  const stepHz = demodulatedHz / 2 ** MIXER_PHASE_BITS;
  const mixerStep = mixer ? Math.round((sign * (demodulatedHz - middleHz)) / stepHz) + 0 : 0;
  const zeroIf2Hz = demodulatedHz - sign * mixerStep * stepHz;
  const carriers = if2CarriersHz.map((if2Hz) => {
    const basebandHz = sign * (if2Hz - zeroIf2Hz) + 0;
    const angle = (Math.PI * basebandHz) / demodulatedHz;
    const gain = angle === 0 ? 1 : Math.sin(decimation * angle) / (decimation * Math.sin(angle));
    // The demodulator has four zeros on the image.
    const image = Math.tan(Math.min(Math.PI / 4, (Math.PI * Math.abs(if2Hz - demodulatedHz)) / adcRateHz)) ** 4;
    return {
      if2Hz,
      basebandHz,
      gainDb: 20 * Math.log10(Math.abs(gain)),
      imageRejectionDb: Math.min(100, -20 * Math.log10(image)),
    };
  });
  const sampleRateHz = demodulatedHz / decimation;
  const bytesPerS = sampleRateHz * BYTES_PER_SAMPLE;
  return {
    adcRateHz,
    decimation,
    sampleRateHz,
    mixerHz: mixerStep * stepHz,
    mixerStep,
    zeroIf2Hz,
    carriers,
    bytesPerS,
  };
}

/**
 * Every way to reach a sample rate, sound or not, the ADC rate nearest to four times the carriers first. The mixer
 * brings `centreHz` to zero, or else the middle of the carriers.
 */
export function plansFor(request: FrequencyRequest, sampleRateHz: number, centreHz?: number): FrequencyPlan[] {
  const distanceHz = (plan: FrequencyPlan): number =>
    Math.max(...request.if2CarriersHz.map((if2Hz) => Math.abs(if2Hz - plan.adcRateHz / 4)));
  return (request.adcRateHz === undefined ? ADC_RATES_HZ : [request.adcRateHz])
    .flatMap((adcRateHz) => {
      const decimation = Math.round(adcRateHz / 4 / sampleRateHz);
      const exact = Math.abs(adcRateHz / 4 / decimation - sampleRateHz) < 1;
      const possible = exact && decimation >= MIN_DECIMATION && decimation <= MAX_DECIMATION;
      return possible ? [planAt(request, adcRateHz, decimation, centreHz)] : [];
    })
    .sort((a, b) => distanceHz(a) - distanceHz(b));
}

/** Why a plan would not receive the carriers; null if it would. */
function flawOf(plan: FrequencyPlan, bandwidthHz = 0): string | null {
  for (const { if2Hz, basebandHz, imageRejectionDb } of plan.carriers) {
    if (imageRejectionDb < MIN_IMAGE_REJECTION_DB)
      return `${mhz(if2Hz)} is too far from ${mhz(plan.adcRateHz / 4)}, a quarter of the ADC rate, to reject its image`;
    if (Math.abs(basebandHz) + DOPPLER_ROOM_HZ > plan.sampleRateHz / 2)
      return `${mhz(if2Hz)} would land at ${Math.round(basebandHz / 1e3)} kHz, outside the band`;
  }
  return bandwidthHz > plan.sampleRateHz ? `the pulse is ${Math.round(bandwidthHz / 1e3)} kHz wide` : null;
}

function firstSound(request: FrequencyRequest, ratesHz: readonly number[]): FrequencyPlan | undefined {
  return ratesHz.flatMap((hz) => plansFor(request, hz)).find((plan) => flawOf(plan, request.bandwidthHz) === null);
}

/** The slowest usual plan that receives the carriers, in words, if it stays within a data rate. */
function alternative(request: FrequencyRequest, maxBytesPerS: number): string | null {
  for (const mixer of request.mixer === false ? [false, true] : [true]) {
    const plan = firstSound({ ...request, mixer, adcRateHz: undefined }, USUAL_RATES_HZ);
    if (!plan || plan.bytesPerS > maxBytesPerS) continue;
    const withMixer = mixer && request.mixer === false ? ' and the mixer on' : '';
    return `${ksps(plan.sampleRateHz)} with the ADC at ${mhz(plan.adcRateHz)}${withMixer}`;
  }
  return null;
}

function checkLink(request: FrequencyRequest, plan: FrequencyPlan): void {
  const { link } = request;
  if (link?.kind !== 'spi' || plan.bytesPerS <= linkCapacityBytesPerS(link)) return;
  const capacity = linkCapacityBytesPerS(link);
  const neededHz = spiClockNeededHz(plan.bytesPerS, link.controller);
  const ways = [
    alternative(request, capacity),
    neededHz <= MAX_SPI_HZ ? `an SPI clock of ${describeSpi(neededHz, link.controller)}` : null,
    'the PCIe card',
  ];
  throw new InputError(
    `${ksps(plan.sampleRateHz)} is ${(plan.bytesPerS / 1e6).toFixed(1)} MB/s, ` +
      `and SPI asked for ${mhz(link.clockHz)} runs at ${describeSpi(realSpiHz(link.clockHz, link.controller), link.controller)} ` +
      `and carries ${(capacity / 1e6).toFixed(1)} MB/s`,
    `Use ${ways.filter((way) => way !== null).join(', or ')}.`,
  );
}

/** Chooses ADC rate, decimation and mixer frequency for IF2 carriers (report section 3.1.3). */
export function planFrequencies(request: FrequencyRequest): FrequencyPlan {
  const { if2CarriersHz, sampleRateHz, adcRateHz } = request;
  if (if2CarriersHz.length === 0 || !if2CarriersHz.every((hz) => Number.isFinite(hz) && hz > 0))
    throw new InputError('The IF2 carriers are missing or not positive', 'Give one or more, such as 10.4 MHz.');
  if (adcRateHz !== undefined && !ADC_RATES_HZ.includes(adcRateHz))
    throw new InputError(`The ADC cannot run at ${mhz(adcRateHz)}`, 'Give a whole number of MHz from 40 to 46.');

  const ratesHz = sampleRateHz === undefined ? USUAL_RATES_HZ : [sampleRateHz];
  const plan = firstSound(request, ratesHz);
  if (plan) {
    checkLink(request, plan);
    return plan;
  }
  const nearest = ratesHz.map((hz) => plansFor(request, hz)[0]).findLast((candidate) => candidate !== undefined);
  const problem = nearest
    ? `At ${ksps(nearest.sampleRateHz)}, ${flawOf(nearest, request.bandwidthHz)}`
    : `No decimation from ${MIN_DECIMATION} to ${MAX_DECIMATION} gives ${ratesHz.map(ksps).join(' or ')} ` +
      `from a quarter of ${adcRateHz === undefined ? 'any ADC rate' : mhz(adcRateHz)}`;
  const other = alternative(request, Infinity);
  throw new InputError(
    problem,
    other ? `Use ${other}.` : 'Choose carriers between 8 and 13.4 MHz that lie within 1.9 MHz of each other.',
  );
}
