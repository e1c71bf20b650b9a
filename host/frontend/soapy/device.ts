// Opens a SoapySDR device, and finds out what it can do. Only streaming and tuning are demanded of it.
import { InputError, messageOf } from '../../base/errors.js';
import { clamp } from '../../base/numbers.js';
import { type Band, bandHzOf } from '../tuning/keys.js';
import { type SoapyConfig, txChannelOf } from './config.js';
import { type DriverProcess, Refusal, unlessRefused } from './process.js';

/** Least, greatest, and step or 0. */
type Range = readonly [number, number, number];

const USUAL_RATES_HZ = [500e3, 1e6, 2e6, 4e6, 8e6, 16e6];
/** Of the sample rate. */
const NARROWEST_SHARE = 0.75;
/** The formats that can be read, best first, each with its usual full scale. */
const FULL_SCALES: Readonly<Record<string, number>> = { CS16: 32_768, CF32: 1, CS8: 128, CU8: 128 };

export interface Device {
  readonly name: string;
  readonly channels: readonly number[];
  readonly format: string;
  /** In the format's units. */
  readonly fullScale: number;
  /** Each rate that the device has given, rising, and what was asked of it to get that. */
  readonly askedRatesHz: ReadonlyMap<number, number>;
  /** Null if the device does not say. */
  readonly reach: Band | null;
  readonly bandwidths: readonly Range[];
}

const mhz = (hz: number): number => +(hz / 1e6).toFixed(3);

/** The least value from `wanted` up that the ranges allow, or else their greatest. */
export function leastFrom(ranges: readonly Range[], wanted: number): number {
  const values = ranges.map(([least, greatest, step]) => {
    const stepped = step > 0 ? least + Math.ceil((wanted - least) / step - 1e-9) * step : wanted;
    return clamp(stepped, least, greatest);
  });
  const enough = values.filter((value) => value >= 0.999 * wanted);
  return enough.length > 0 ? Math.min(...enough) : values.length > 0 ? Math.max(...values) : wanted;
}

/** The analogue filter for a rate. One that is a little too narrow is better than one that lets aliases in. */
export function bandwidthFor(ranges: readonly Range[], rateHz: number): number {
  const wideHz = leastFrom(ranges, rateHz);
  // An SDRplay makes 2 MS/s from a low IF, and then needs its 1.536 MHz filter and not the next, of 5 MHz.
  return wideHz > 2 * rateHz ? leastFrom(ranges, NARROWEST_SHARE * rateHz) : wideHz;
}

/** Gives the rate that the device has taken. */
export async function setRate(driver: DriverProcess, channels: readonly number[], rateHz: number): Promise<number> {
  for (const channel of channels.toReversed()) await driver.call('setSampleRate', channel, rateHz);
  return (await driver.call<number>('getSampleRate', channels[0]).catch(unlessRefused(0))) || rateHz;
}

/** Drivers round rates in their own ways, so each is tried. */
async function tryRates(driver: DriverProcess, config: SoapyConfig, channels: number[]): Promise<Map<number, number>> {
  const ranges = await driver.call<Range[]>('getSampleRateRange', config.channel).catch(unlessRefused([]));
  const mostHz = Math.max(config.max_sample_rate_hz, config.sample_rate_hz ?? 0);
  const allowed = ranges.filter(([least]) => least <= mostHz);
  const wantedHz = [...USUAL_RATES_HZ.filter((hz) => hz < mostHz), mostHz];
  const usable = allowed.length > 0 ? allowed : ranges;
  const unstepped = usable.map(([least, greatest]): Range => [least, greatest, 0]);
  const given = new Map<number, number>();
  const attempt = (hz: number): Promise<number> => setRate(driver, channels, hz).catch(unlessRefused(0));
  if (config.sample_rate_hz) {
    const givenHz = await attempt(config.sample_rate_hz);
    if (givenHz === 0)
      throw new InputError(
        `The device refuses ${config.sample_rate_hz} samples a second`,
        `Leave sample_rate_hz out, or try ${leastFrom(ranges, config.sample_rate_hz)}.`,
      );
    given.set(givenHz, config.sample_rate_hz);
  }
  for (const hz of wantedHz) {
    // A bladeRF's steps are only suggestions, so they count only where the device does not give what lies between.
    let askedHz = leastFrom(unstepped, hz);
    let givenHz = await attempt(askedHz);
    if (Math.abs(givenHz / askedHz - 1) > 0.01 && leastFrom(usable, hz) !== askedHz) {
      askedHz = leastFrom(usable, hz);
      givenHz = await attempt(askedHz);
    }
    if (givenHz > 0 && !given.has(givenHz)) given.set(givenHz, askedHz);
  }
  if (given.size === 0) throw new InputError('The device refuses every usual rate', 'Give sample_rate_hz.');
  return new Map([...given].sort(([a], [b]) => a - b));
}

async function chooseFormat(driver: DriverProcess, channel: number): Promise<Pick<Device, 'format' | 'fullScale'>> {
  const offered = await driver.call<string[]>('getStreamFormats', channel).catch(unlessRefused<string[]>([]));
  const [native, scale] = await driver
    .call<[string, number]>('getNativeStreamFormat', channel)
    .catch(unlessRefused<[string, number]>(['CS16', 0]));
  // A driver that leaves out its native format is said to have CS16, whatever it offers.
  const format = [native, ...Object.keys(FULL_SCALES)].find(
    (name) => name in FULL_SCALES && (offered.length === 0 || offered.includes(name)),
  );
  if (!format)
    throw new InputError(
      `The device gives only ${offered.join(', ')}`,
      `Use one that gives ${Object.keys(FULL_SCALES).join(', ')}.`,
    );
  return { format, fullScale: format === native && scale > 0 ? scale : FULL_SCALES[format] };
}

async function setInputs(driver: DriverProcess, config: SoapyConfig, channels: number[]): Promise<void> {
  for (const [n, channel] of channels.entries()) {
    const [key, antenna] = n === 0 ? ['antenna', config.antenna] : ['tx_antenna', config.tx_antenna];
    if (antenna) {
      const names = await driver.call<string[]>('listAntennas', channel).catch(unlessRefused<string[]>([]));
      if (!names.includes(antenna))
        throw new InputError(
          `Channel ${channel} has no input ${antenna}`,
          names.some(Boolean) ? `Set ${key} to one of ${names.join(', ')}.` : `Leave ${key} out.`,
        );
      await driver.call('setAntenna', channel, antenna);
    }
    // Automatic gain would follow the pulses.
    await driver.call('setGainMode', channel, 0).catch(unlessRefused(null));
  }
  if (config.gain_db !== undefined) await driver.call('setGain', config.channel, config.gain_db);
  // The TX line is a steady level, which the correction would remove.
  if (channels.length === 1) return;
  await driver.call('setDCOffsetMode', channels[1], 0).catch(unlessRefused(null));
  // That only freezes what an N2x0 has learnt while it was opened, which is the line's duty cycle.
  await driver.call('setDCOffset', channels[1], 0, 0).catch(unlessRefused(null));
}

async function reachOf(driver: DriverProcess, config: SoapyConfig): Promise<Band | null> {
  const ranges = await driver.call<Range[]>('getFrequencyRange', config.channel).catch(unlessRefused([]));
  const [low, high] = [Math.min(...ranges.map(([least]) => least)), Math.max(...ranges.map(([, most]) => most))];
  if (!(high > low)) return null;
  const band = config.follow ? bandHzOf(config) : [config.if2_mhz[0] * 1e6, config.if2_mhz[0] * 1e6];
  if (band[1] < low || band[0] > high)
    throw new InputError(
      `The device tunes from ${mhz(low)} to ${mhz(high)} MHz, and IF2 is at ${mhz(band[0])} to ${mhz(band[1])} MHz`,
      'Use an input that reaches IF2, such as an LFRX, or feed it the RF and set lo_mhz, if2_inverted and band_mhz.',
    );
  return [low, high];
}

/** `onMade` is called before anything is set. */
export async function openDevice(
  driver: DriverProcess,
  config: SoapyConfig,
  onMade: () => Promise<void>,
): Promise<Device> {
  await driver.call('makeStrArgs', config.device).catch((error: unknown) => {
    if (!(error instanceof Refusal)) throw error;
    throw new InputError(
      `The device "${config.device}" cannot be opened (${messageOf(error)})`,
      'Check its cable and power, that its driver is installed, and over USB that the group plugdev may open it. `shardwatch setup --list-devices` shows what is found.',
    );
  });
  await onMade();
  const txChannel = txChannelOf(config);
  const channels = txChannel === undefined ? [config.channel] : [config.channel, txChannel];
  const count = Math.max(1, await driver.call<number>('getNumChannels').catch(unlessRefused(1)));
  if (Math.max(...channels) >= count)
    throw new InputError(
      `The device has no channel ${Math.max(...channels)}, as it has ${count} in all and they count from 0`,
      'Change channel or tx_channel. With one channel, set tx_timing = "power".',
    );
  await setInputs(driver, config, channels);
  return {
    name: (await driver.call<string>('getHardwareKey').catch(unlessRefused(''))) || config.device,
    channels,
    ...(await chooseFormat(driver, config.channel)),
    askedRatesHz: await tryRates(driver, config, channels),
    reach: await reachOf(driver, config),
    bandwidths: await driver.call<Range[]>('getBandwidthRange', config.channel).catch(unlessRefused([])),
  };
}
