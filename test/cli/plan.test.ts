import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { scratchDir, shardwatch } from '../support/cli.js';

const plan = (options = '') => shardwatch('plan', ...options.split(' ').filter(Boolean));
const planJson = async (options) => JSON.parse((await plan(`${options} --json`)).stdout);

/** Where a rising curve passes a value. */
function crossing({ x, y }, value) {
  const i = y.findIndex((each) => each >= value);
  return x[i - 1] + ((x[i] - x[i - 1]) * (value - y[i - 1])) / (y[i] - y[i - 1]);
}

it("prints the report's Table 1, the blind zones, the frequency plan and the data rate", async () => {
  const { status, stdout } = await plan('--experiment tau2 --no-mixer');
  expect(status).toBe(0);
  expect(stdout).toMatch(/0\.20 +0\.20\d +1\.2[12] +4\.9\d +2\.0[67] +20\.\d +2\.6\d/);
  expect(stdout).toContain('0–101, 743–938, 1579–1774 km');
  expect(stdout).toContain('ADC at 40 MHz, decimation 20, 500 kS/s');
  expect(stdout).toMatch(/10\.1000 +-100\.0.*\n +9\.8000 +200\.0/);
  expect(stdout).toContain('2.00 MB/s, or 7.20 GB an hour');
});

it("gives Table 2 and the report's receiver for Svalbard", async () => {
  const { sensitivity, frequency_plan, site } = await planJson('--experiment tau0 --no-mixer');
  expect(site.name).toBe('svalbard-42m');
  expect(sensitivity[2].coherent.ratio_5).toEqual({
    rcs_mm2: expect.closeTo(1.93, 1),
    diameter_cm: expect.closeTo(2.67, 2),
  });
  expect(frequency_plan).toMatchObject({
    adc_rate_hz: 44e6,
    decimation: 11,
    carriers: [{ baseband_hz: 125e3 }, { baseband_hz: 375e3 }],
  });
});

it("gives the curves of the report's figures", async () => {
  const { charts, sensitivity } = await planJson('--experiment manda --gates 200 --threshold 5');
  const curves = (name) => charts.find((chart) => chart.name === name).curves;
  // The report's 16.2 h is for a duty cycle of 10 %, and manda's is 10.24 %.
  expect(sensitivity[0].coherent.false_alarm_h).toBeCloseTo(16.2 / 1.024, 0.7);
  expect(crossing(curves('enr-by-cross-section')[2], 4.9)).toBeCloseTo(3.3, 1);
  expect(crossing(curves('enr-by-diameter')[2], 4.9)).toBeCloseTo(1.93, 1);
  expect(crossing(curves('false-alarms-coherent')[0], 15.8)).toBeCloseTo(5, 2);
  expect(crossing(curves('false-alarms-noncoherent')[2], 20)).toBeCloseTo(1.25, 1.5);
  expect(crossing(curves('detection-by-enr')[0], 0.95)).toBeCloseTo(6.12, 1);
  expect(crossing(curves('detection-by-snr')[5], 0.5)).toBeCloseTo(5.4, 0.5);
  expect(crossing(curves('detection-by-diameter')[2], 0.47)).toBeCloseTo(1.93, 1);
});

it('writes the curves as figures and as columns', async () => {
  const dir = join(scratchDir(), 'figures');
  const { stdout } = await plan(`--curves --out ${dir}`);
  expect(readdirSync(dir)).toHaveLength(8);
  expect(readFileSync(join(dir, 'detection-by-enr.svg'), 'utf8')).toMatch(/<svg.*Probability of detection.*<\/svg>/s);
  for (const line of stdout.split('\n')) expect(line).toMatch(/^(#.*|\S+\t\S+|)$/);
});

it("moves an experiment to another site's band, and gives no sizes for an unknown radar", async () => {
  const vhf = await planJson('--site tromso-vhf');
  expect(vhf.wavelength_m).toBeCloseTo(1.338, 2);
  expect([vhf.sensitivity[0].coherent.ratio_5.diameter_cm, vhf.frequency_plan, vhf.charts.length]).toEqual([
    null,
    null,
    4,
  ]);
  expect((await plan('--site tromso-vhf')).stdout).toMatch(/power unknown.*--power-mw/s);
});

it("states the search's own sensitivity, and forecasts a population's events", async () => {
  const path = join(scratchDir(), 'master.sim');
  writeFileSync(path, '1 20000 1 0.1 1 7378 0.001 98 10 0 0\n2 900000 1 0.005 1 7378 0.001 98 10 0 0\n');
  const options = `--experiment beata --elevation 90 --population ${path} --hours 10`;
  const [{ half_seen, predicted_events, forecast }, { stdout }] = await Promise.all([planJson(options), plan(options)]);
  expect(stdout).toContain(`half are seen at ENR ${half_seen.enr_db.toFixed(1)} dB`);
  expect(stdout).toContain(`Forecast for 10 h: ${Math.round(predicted_events)} events`);
  // Each plane meets the beam twice a day. Its 11 km then take 64 s to cross the track, of a period of 6306 s.
  const crossings = (count) => (count * 2 * (10 / 24) * 63.5) / 6306;
  expect(forecast.crossings / crossings(920_000)).toBeCloseTo(1, 1);
  // Spheres of 5 mm are never seen, and those of 10 cm are seen out to the first side lobe.
  expect(predicted_events / crossings(20_000)).toBeGreaterThan(2);
  expect(predicted_events / crossings(20_000)).toBeLessThan(4.5);
});

it.each([
  ['--hours 5', /Give --population/],
  ['--experiment tau0 --spi-mhz 20', /4\.0 MB\/s/],
  ['--min-range-km 900 --max-range-km 800', /less than max_range_km/],
  ['--min-range-km 276 --max-range-km 290', /blind zone/],
])('refuses %s', async (options, cause) => {
  expect(await plan(options)).toMatchObject({ status: 2, stdout: '', stderr: expect.stringMatching(cause) });
});
