import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../base/errors.js';
import type { SampleBlock } from '../../stream/source.js';
import { type Driver, shiftOf } from '../driver.js';
import { Fault } from '../fault.js';
import { FRAME_BYTES, FRAME_SAMPLES } from '../link/link.js';
import type { Status } from '../link/reader.js';
import { CONSTANTS, REGISTERS } from '../registers.js';
import { PPS_WINDOW_S } from '../timeline.js';
import { markedCopies } from '../tuning/marker.js';
import type { Check, FrontendHealth } from '../types.js';
import { judgeLevel, judgeSpectrum, judgeTxBit, SignalLevels } from './signal.js';
import { checksOf, type Verdict } from './verdict.js';

const NAMES = ['link', 'test pattern', 'throughput', 'clock lock', 'PPS', 'TX bit', 'ADC level', 'spectrum'] as const;
type Verdicts = Partial<Record<(typeof NAMES)[number], Verdict>>;

const PATTERN_FRAMES = 16;
const LISTEN_S = 0.2;
/** Long enough for two PPS edges. */
const PATIENCE_S = 2.2;
const PPS_TOLERANCE = 5e-6;
const CRYSTAL_TOLERANCE = 100e-6;
const MIN_LINK_MARGIN = 1.1;
const BAD_LINK = 'Shorten the wires and run a ground beside SCK, or lower spi_mhz. Reseat a PCIe card.';

/** Waits in the FPGA's time, not the computer's. Throws if the run ends. */
async function watch(driver: Driver, limitS: number, done: (status: Status) => boolean): Promise<Status> {
  const first = driver.status;
  for (; ; await sleep(10)) {
    const { status } = driver;
    if (driver.closed) throw new Error('The front end was closed');
    if (!first || status?.tag !== first.tag) throw driver.fault ?? new Error('The front end was started again');
    if (done(status) || status.count - first.count > limitS * driver.plan.sampleRateHz) return status;
  }
}

async function testLink({ reader }: Driver): Promise<Verdict> {
  const words = [0, 0xffffffff, 0xaaaaaaaa, 0x55555555, 0x0123cdef, 0xfedc3210];
  for (const word of words) await reader.call('set', REGISTERS.SCRATCH.address, word);
  const version = await reader.call('read', REGISTERS.VERSION.address);
  return { detail: `gateware version ${version}; ${words.length} words written and read back` };
}

async function testPattern(driver: Driver): Promise<Verdict> {
  const { ring, reader } = driver;
  const tally = (): [number, number] => [
    ring.count('patternFrames'),
    ring.count('patternErrors') + ring.count('crcErrors'),
  ];
  const [soundBefore, badBefore] = tally();
  try {
    await reader.call('set', REGISTERS.PATTERN.address, 1);
    await watch(driver, 0.3, () => tally()[0] - soundBefore >= PATTERN_FRAMES);
  } finally {
    // Should this fail, the driver starts a new run, without the pattern.
    await reader.call('set', REGISTERS.PATTERN.address, 0).catch(() => reader.call('stop'));
  }
  const [sound, bad] = [tally()[0] - soundBefore, tally()[1] - badBefore];
  const detail = `${sound * FRAME_SAMPLES} samples exact, ${bad} frames wrong`;
  return sound >= PATTERN_FRAMES && bad === 0 ? { detail } : { detail, remedy: BAD_LINK };
}

function judgeThroughput(driver: Driver, before: FrontendHealth, bytesPerS: number): Verdict {
  const after = driver.health();
  const neededPerS = (driver.plan.sampleRateHz / FRAME_SAMPLES) * FRAME_BYTES;
  const [dropped, corrupt] = [after.fifoOverflows - before.fifoOverflows, after.crcErrors - before.crcErrors];
  const detail =
    `${(bytesPerS / 1e6).toFixed(2)} MB/s while reading, ${(neededPerS / 1e6).toFixed(2)} MB/s needed; ` +
    `${dropped} frames dropped, ${corrupt} corrupt`;
  if (corrupt > 0) return { detail, remedy: BAD_LINK };
  if (dropped === 0 && bytesPerS >= MIN_LINK_MARGIN * neededPerS) return { detail };
  const overSpi = 'Boot with spidev.bufsiz=65536, pin core_freq_min to core_freq, and raise spi_mhz';
  const remedy = driver.config.kind === 'pcie' ? 'Stop other heavy programs' : overSpi;
  return { detail, remedy: `${remedy}, or lower sample_rate_hz.` };
}

/** `offsetS` is the system clock's distance from the last edge. */
export function judgePps(
  first: Status['pps'],
  pps: Status['pps'],
  sampleRateHz: number,
  offsetS: number,
  tolerance = PPS_TOLERANCE,
): Verdict {
  if (!first || !pps || pps.edges === first.edges)
    return { detail: 'no steady pulses', remedy: 'Check the cable from the GPS receiver, or set pps = false.' };
  const error = (pps.sample - first.sample) / ((pps.edges - first.edges) & 0xffff) / sampleRateHz - 1;
  if (Math.abs(error) > tolerance)
    return {
      detail: `pulses come every ${(1 + error).toFixed(6)} s by the sample clock`,
      remedy: 'Terminate the PPS cable against ringing, and check that the reference is exactly 10 MHz.',
    };
  const detail = `a second is right to ${Math.abs(error * 1e6).toFixed(2)} ppm; the system clock is off by ${Math.abs(offsetS * 1e3).toFixed(1)} ms`;
  return Math.abs(offsetS) <= PPS_WINDOW_S
    ? { detail }
    : { detail, remedy: "Synchronise the computer's clock by NTP." };
}

async function testPps(driver: Driver): Promise<Verdict> {
  if (!driver.config.pps) return { detail: 'not used: pps is false, so time comes from the system clock alone' };
  let first = driver.status?.pps ?? null;
  const { pps } = await watch(driver, PATIENCE_S, (status) => {
    first ??= status.pps;
    return status.pps?.edges !== first?.edges;
  });
  return judgePps(
    first,
    pps,
    driver.plan.sampleRateHz,
    driver.timeline.ppsOffsetS ?? 0,
    driver.config.crystal_mhz && CRYSTAL_TOLERANCE,
  );
}

async function testSignal(driver: Driver): Promise<Verdicts> {
  const { outlet, plan, config } = driver;
  const before = driver.health();
  const blocks: SampleBlock[] = [];
  let wanted = LISTEN_S * plan.sampleRateHz;
  outlet.tap = ({ firstSample, iq }) => {
    if (wanted > 0) blocks.push({ firstSample, iq: iq.slice(0, 2 * Math.ceil(wanted)) });
    wanted -= iq.length / 2;
  };
  const { stuckBits } = await watch(driver, PATIENCE_S, () => wanted <= 0).finally(() => (outlet.tap = null));
  if (blocks.length === 0) return {};
  const after = driver.health();
  const byPower = config.tx_timing === 'power';
  const levels = new SignalLevels((byPower ? markedCopies(blocks, plan.sampleRateHz) : blocks).map(({ iq }) => iq));
  return {
    'TX bit': judgeTxBit(levels, byPower),
    'ADC level': judgeLevel(levels, {
      fullScale: (32_768 * plan.decimation) / 2 ** shiftOf(config, plan),
      overranges: after.overrangeSamples - before.overrangeSamples,
      saturations: after.saturatedSamples - before.saturatedSamples,
      stuckBits,
    }),
    spectrum: judgeSpectrum(levels, plan),
  };
}

async function testAll(driver: Driver, verdicts: Verdicts): Promise<void> {
  const { ring, plan } = driver;
  await watch(driver, 0, () => true);
  const before = { health: driver.health(), bytes: ring.count('linkBytes'), busyNs: ring.count('linkBusyNs') };
  verdicts.link = await testLink(driver);
  verdicts['test pattern'] = await testPattern(driver);
  // Both wait for the stream, so they share the time.
  const [pps, signal] = await Promise.all([testPps(driver), testSignal(driver)]);
  Object.assign(verdicts, { PPS: pps }, signal);
  const busyS = (ring.count('linkBusyNs') - before.busyNs) / 1e9;
  verdicts.throughput = judgeThroughput(driver, before.health, (ring.count('linkBytes') - before.bytes) / busyS);
  // A loss of lock would have ended the run.
  const { temperatureC } = driver.health();
  const warmth = temperatureC === null ? 'no thermometer answers' : `the board is at ${temperatureC.toFixed(1)} °C`;
  const source = driver.config.crystal_mhz ? 'the crystal, which is for the bench alone' : 'the reference';
  verdicts['clock lock'] = { detail: `${plan.adcRateHz / 1e6} MHz stayed locked to ${source}; ${warmth}` };
}

/** Checks a running front end. What a fault keeps from being tested fails too, and says so. */
export async function selftest(driver: Driver): Promise<Check[]> {
  const verdicts: Verdicts = {};
  let untested: Verdict = { detail: 'not tested: no samples arrived', remedy: 'Mend the failures above first.' };
  try {
    await testAll(driver, verdicts);
  } catch (error) {
    const fault = error instanceof Fault ? error : new Fault('link', messageOf(error), BAD_LINK);
    verdicts[fault.part] = { detail: fault.problem, remedy: fault.remedy };
    untested = { detail: 'not tested', remedy: `Mend the ${fault.part} first.` };
    if (fault.part === 'link' && driver.health().clockLocked)
      verdicts['clock lock'] = { detail: 'locked to the reference' };
    if (!verdicts.link && (await driver.reader.call('identity').catch(() => 0)) === CONSTANTS.IDENTITY.value)
      verdicts.link = { detail: 'the gateware gives its identity' };
  }
  return checksOf(NAMES, verdicts, untested);
}
