import { decibels } from '../../base/numbers.js';
import type { SampleBlock } from '../../stream/source.js';
import { judgeSpectrum, judgeTxBit, MIN_NOISE_RMS, SignalLevels } from '../selftest/signal.js';
import { checksOf, type Verdict } from '../selftest/verdict.js';
import { markedCopies } from '../tuning/marker.js';
import type { Tuning } from '../tuning/tuner.js';
import type { Check } from '../types.js';
import type { SoapyConfig } from './config.js';
import type { Device } from './device.js';
import type { SoapyRun } from './run.js';
import type { Timing } from './timing.js';

const NAMES = ['device', 'throughput', 'clock lock', 'PPS', 'TX bit', 'ADC level', 'spectrum'] as const;
const WATCH_S = 1.2;
const LISTEN_S = 0.2;
const CLIPPED_COUNTS = 32_000;
/** Of the samples; spikes may clip. */
const MOST_CLIPPED = 1e-3;

interface Subject {
  readonly config: SoapyConfig;
  readonly device: Device;
  readonly timing: Timing;
  readonly tuning: Tuning;
}

function judgeClock({ timing }: Subject): Verdict {
  const { clockLocked } = timing.health();
  if (clockLocked === false)
    return { detail: timing.clockNote ?? '', remedy: 'Check the 10 MHz cable, or set clock_source = "internal".' };
  if (clockLocked) return { detail: 'locked to the reference' };
  const unsensed = 'set to the reference, but the device cannot say whether it has locked';
  return { detail: timing.clockNote === null ? unsensed : `not used: ${timing.clockNote}` };
}

function judgePps({ timing }: Subject): Verdict {
  const { timeNote, expectsPps } = timing;
  const offMs = Math.abs(1e3 * timing.health().timeErrorS).toFixed(1);
  if (timeNote === null)
    return { detail: `the device's time was set by an edge; the system clock is off by ${offMs} ms` };
  if (!expectsPps) return { detail: `not used: ${timeNote}, so time is only as good as the computer's` };
  return { detail: timeNote, remedy: "Check the PPS cable and the computer's NTP, or set pps = false." };
}

function judgeLevel({ noisePower, pulsePower, pulses }: SignalLevels, blocks: readonly Int16Array[]): Verdict {
  let [clipped, values] = [0, 0];
  for (const iq of blocks)
    for (let n = 0; n < iq.length; n++, values++) if (Math.abs(iq[n]) > CLIPPED_COUNTS) clipped++;
  const pulse = pulses.length > 0 ? `, pulses ${decibels(pulsePower / 32_768 ** 2).toFixed(0)} dBFS` : '';
  const detail = `noise ${Math.sqrt(noisePower).toFixed(1)} counts RMS${pulse}`;
  if (clipped > MOST_CLIPPED * values)
    return { detail: `${detail}; ${clipped} values clipped`, remedy: 'Lower gain_db or gain_bits, or attenuate IF2.' };
  if (noisePower < MIN_NOISE_RMS ** 2)
    return { detail, remedy: 'Check the IF2 cable, channel and antenna; otherwise raise gain_db or gain_bits.' };
  return { detail };
}

function judgeSignal(run: SoapyRun, kept: SampleBlock[], subject: Subject): Record<string, Verdict> {
  const { sampleRateHz } = run.info;
  const byPower = subject.device.channels.length === 1;
  const blocks = (byPower ? markedCopies(kept, sampleRateHz) : kept).map(({ iq }) => iq);
  const levels = new SignalLevels(blocks);
  const side = subject.config.if2_inverted ? -1 : 1;
  const carriers = subject.tuning.carriersHz.map((hz) => ({ basebandHz: side * (hz - run.centreHz) }));
  return {
    'TX bit': judgeTxBit(levels, byPower),
    'ADC level': judgeLevel(levels, blocks),
    spectrum: judgeSpectrum(levels, { carriers, sampleRateHz }, true),
  };
}

/** Checks a running receiver, and takes no samples from whoever reads it. */
export async function selftest(run: SoapyRun, subject: Subject): Promise<Check[]> {
  const { name, format } = subject.device;
  const { sampleRateHz } = run.info;
  const lostBefore = run.health().samplesLost;
  const kept: SampleBlock[] = [];
  let received = 0;
  let failure = '';
  await run
    .watch(({ firstSample, iq }) => {
      if (received < LISTEN_S * sampleRateHz) kept.push({ firstSample, iq: iq.slice() });
      return (received += iq.length / 2) >= WATCH_S * sampleRateHz;
    })
    .catch((error: Error) => (failure = `; ${error.message}`));
  const lost = run.health().samplesLost - lostBefore;
  const stamps = run.stamped ? 'with timestamps' : 'without timestamps, so an overflow ends the stream';
  const detail = `${received} samples at ${+(sampleRateHz / 1e6).toFixed(4)} MS/s, ${lost} lost${failure}`;
  const sound = lost === 0 && received >= WATCH_S * sampleRateHz;
  const verdicts = {
    device: { detail: `${name}, giving ${format} ${stamps}` },
    throughput: sound
      ? { detail }
      : { detail, remedy: 'Give the device a link of its own, or lower max_sample_rate_hz.' },
    'clock lock': judgeClock(subject),
    PPS: judgePps(subject),
    ...(kept.length > 0 ? judgeSignal(run, kept, subject) : {}),
  };
  return checksOf(NAMES, verdicts, { detail: 'not tested: no samples arrived', remedy: 'Mend the throughput first.' });
}

/** For a device that would not open or stream. */
export function unopenedChecks(detail: string): Check[] {
  const device = { detail, remedy: 'Mend that, and run the self-test again.' };
  return checksOf(NAMES, { device }, { detail: 'not tested', remedy: 'Mend the device first.' });
}
