/** The numbers of Markkanen, Postila and van Eyken (2006), as printed or as recomputed from its inputs. */
import { describe, expect, it } from 'vitest';
import { loadExperiment, loadSite } from '../../host/config/presets.js';
import { noiseEquivalentRcsM2 } from '../../host/radar/equation.js';
import { circularAccelerationMS2 } from '../../host/radar/orbit.js';
import { UNKNOWN_SITE } from '../../host/radar/site.js';
import { effectiveDiameterM, sphereRcsM2 } from '../../host/radar/size.js';
import {
  detectionProbability,
  enrForDetection,
  enrFromRatio,
  falseAlarmProbability,
  falseAlarmTimeS,
  ratioFromEnr,
  thresholdFor,
} from '../../host/radar/statistics.js';
import { blindZonesKm, dutyCycle, filterGain, pulseLengthUs } from '../../host/radar/timing.js';
import { makePlan } from '../../host/sensitivity/plan.js';

const SEARCH = { gates: 200, dutyCycle: 0.1, maxVelocityMS: 5000, wavelengthM: 0.323 };
const TWENTY_HOURS_S = 72_000;

/** Within one unit of the last printed digit. */
function expectPrinted(value, printed: string) {
  expect(Math.abs(value - Number(printed))).toBeLessThanOrEqual(10 ** -(printed.split('.')[1]?.length ?? 0));
}

describe('sizes', () => {
  it('gives Table 3', () => {
    const site = { ...UNKNOWN_SITE, tsys_k: 120, gain_db: 48.1, power_mw: 0.9 };
    const observation = { rangeM: 1_936_422, wavelengthM: 0.323, echoS: (192 / 1875) * 0.2 };
    const rcsM2 = noiseEquivalentRcsM2(site, observation) * enrFromRatio(13.2);
    expectPrinted(Math.log10(rcsM2 * 1e4), '0.9996');
    expectPrinted(effectiveDiameterM(rcsM2, 0.323) * 100, '5.01');
  });

  it.each([
    ['1a', 'tromso-uhf', 0.323, 576 / 5580, 0.1, '0.41 9.76 40.3', '1.36 2.32 2.93'],
    ['1a', 'tromso-uhf', 0.323, 576 / 5580, 0.2, '0.21 4.9 20', '1.22 2.07 2.6'],
    ['1a', 'tromso-uhf', 0.323, 576 / 5580, 0.3, '0.14 3.3 14', '1.14 1.93 2.4'],
    ['2a', 'svalbard-42m', 0.6, 1920 / 9990, 0.3, '0.080 1.93 7.97', '1.57 2.67 3.38'],
    ['2a', 'svalbard-42m', 0.6, 1920 / 9990, 0.1, '0.242 5.80 23.9', '1.89 3.21 4.06'],
    ['2b', 'svalbard-42m', 0.6, 480 / 9375, 0.3, '0.302 7.25 29.9', '1.96 3.33 4.22'],
  ])('gives Table %s at %s (row %#)', (_, site, wavelengthM, duty, integrationS, rcsMm2, diametersCm) => {
    const unitM2 = noiseEquivalentRcsM2(loadSite(site), { rangeM: 1e6, wavelengthM, echoS: duty * integrationS });
    [1, 24, 99].forEach((enr, i) => {
      expectPrinted(unitM2 * enr * 1e6, rcsMm2.split(' ')[i]);
      expectPrinted(effectiveDiameterM(unitM2 * enr, wavelengthM) * 100, diametersCm.split(' ')[i]);
    });
  });

  it('gives Table 1b, whose experiment has 50 pulses in 0.1 s', () => {
    const timing = {
      ...loadExperiment('manda'),
      cycle_us: 2000,
      pulses: [{ start_us: 0, bauds: 64, baud_us: 3.2, carrier_hz: 0 }],
    };
    const search = {
      integration_s: 0.3,
      min_range_km: 150,
      max_range_km: 2000,
      max_velocity_km_s: 5,
      false_alarm_h: 20,
    };
    const plan = makePlan({ timing, site: loadSite('tromso-uhf'), rangeKm: 1000, gates: 200, search });
    plan.sensitivity.forEach(({ noncoherent }, i) => {
      expect(noncoherent.noise_equivalent.rcs_mm2 / 20.7).toBeCloseTo(1, 1);
      expectPrinted(noncoherent.noise_equivalent.diameter_cm, '2.62');
      expect(noncoherent.at_threshold.rcs_mm2 / [23.4, 14.8, 11.6][i]).toBeCloseTo(1, 1);
      expect(noncoherent.at_threshold.diameter_cm).toBeCloseTo([2.68, 2.48, 2.38][i], 1);
    });
  });

  it('joins the Rayleigh and optical laws at the 6 cm layer', () => {
    const jointM = 0.323 / (Math.PI * Math.sqrt(3));
    expectPrinted(jointM * 100, '6');
    for (const d of [0.3 * jointM, 0.99 * jointM, 1.01 * jointM, 20 * jointM]) {
      const rcsM2 = d < jointM ? (9 * Math.PI ** 5 * d ** 6) / (4 * 0.323 ** 4) : (Math.PI * d ** 2) / 4;
      expect(sphereRcsM2(d, 0.323) / rcsM2).toBeCloseTo(1, 12);
      expect(effectiveDiameterM(rcsM2, 0.323)).toBeCloseTo(d, 12);
    }
  });
});

describe('false alarms', () => {
  it('gives the times of Eq. 2.27', () => {
    expectPrinted(falseAlarmTimeS({ ...SEARCH, threshold: 5 }) / 3600, '16.2');
    expectPrinted(falseAlarmTimeS({ ...SEARCH, gates: 1427, threshold: 5 }) / 3600, '2.2');
  });

  it('gives the probabilities of Fig. 7, from its fits and from independent cells', () => {
    expectPrinted(falseAlarmProbability(5, 2.4e4, 1, 1.029) * 1e6, '1.3');
    // The report rounds a, whose last digit is worth 4 % here.
    expect(falseAlarmProbability(5, 5.6e4, 1, 1.038) / 4.8e-6).toBeCloseTo(1, 1);
    // ML samples at 2 µs hold this many velocity bins within ±5 km/s.
    const bins = (samples) => samples * 2e-6 * (20_000 / 0.323);
    expectPrinted(falseAlarmProbability(5, 200 * bins(5000)) * 1e6, '1.7');
    expectPrinted(falseAlarmProbability(5, 200 * bins(15_000)) * 1e6, '5.2');
    expect(0.3 / falseAlarmProbability(5, 200 * bins(15_000)) / 3600 / 16.0).toBeCloseTo(1, 1);
  });

  it.each([
    [50, '1.45', '1.46', '1.50'],
    [100, '1.31', '1.31', '1.35'],
    [150, '1.25', '1.25', '1.28'],
  ])('gives the threshold for %i pulses', (pulses, corrected, simulated, misprinted) => {
    const threshold = thresholdFor({ ...SEARCH, pulses, falseAlarmS: TWENTY_HOURS_S });
    expect(threshold.toFixed(2)).toBe(corrected);
    expectPrinted(threshold, simulated);
    // Leaving M out of Eq. 2.45 is the same as asking for a time M times as long.
    expect(thresholdFor({ ...SEARCH, pulses, falseAlarmS: pulses * TWENTY_HOURS_S }).toFixed(2)).toBe(misprinted);
  });
});

describe('detection', () => {
  it('gives the probabilities of Eq. 2.33', () => {
    const percent = [3.78, 4.9, 6.12].map((root) => (100 * detectionProbability(root ** 2, 5)).toFixed(1));
    expect(percent).toEqual(['5.0', '47.2', '95.0']);
  });

  it('reads Eq. 2.14 as √(ENR + 1) > Θ, and gives the example of Eq. 2.38', () => {
    expect(ratioFromEnr(24)).toBe(5);
    expectPrinted(ratioFromEnr(24, 150), '1.08');
  });

  it('finds coherence worth 5.4 dB in 0.3 s, as in Fig. 12', () => {
    expectPrinted(10 * Math.log10(enrForDetection(0.5, 1.25, 150) / enrForDetection(0.5, 5)), '5.4');
  });
});

it("gives the accelerations of Fig. 21, and not Table 3's artefact", () => {
  expect(circularAccelerationMS2(1_936_422, 77.4, -974)).toBeCloseTo(18.5, 0);
  expectPrinted(circularAccelerationMS2(1_936_422, 90), '19');
});

describe('experiments', () => {
  it.each([
    ['manda', 500e3, 1875, ['0: 64 × 3 at 929.6']],
    ['tau2', 500e3, 11_160, ['0: 16 × 36 at 929.9', '5580: 16 × 36 at 930.2']],
    ['tau1', 500e3, 22_320, ['0: 16 × 60 at 929.9', '11160: 16 × 60 at 930.2']],
    ['tau0', 1e6, 9990, ['0: 16 × 60 at 499.875', '1020: 16 × 60 at 500.125']],
    ['steffe', 1e6, 9375, ['0: 16 × 30 at', '2000: 16 × 105 at']],
    ['leo_bpark', 1e6, 20_000, ['0: 64 × 30 at 929.6']],
  ])('has the timing of %s', (name, rateHz, cycleUs, pulses) => {
    const experiment = loadExperiment(name);
    expect(experiment).toMatchObject({ sample_rate_hz: rateHz, cycle_us: cycleUs });
    const megahertz = (pulse) => (experiment.centre_frequency_hz + pulse.carrier_hz) / 1e6;
    expect(experiment.pulses.map((p) => `${p.start_us}: ${p.bauds} × ${p.baud_us} at ${megahertz(p)}`)).toEqual(
      pulses.map((text) => expect.stringContaining(text)),
    );
  });

  it('has the baseband and IF2 carriers of Figs. 1 and 2 and section 4.3', () => {
    const carriers = (name) => {
      const { pulses, centre_frequency_hz, lo_hz } = loadExperiment(name);
      return pulses.map(({ carrier_hz }) => [
        carrier_hz / 1e3,
        Math.abs(centre_frequency_hz + carrier_hz - lo_hz) / 1e6,
      ]);
    };
    expect(carriers('manda')).toEqual([[100, 10.4]]);
    expect(carriers('tau2').flat()).toEqual([-100, 10.1, 200, 9.8]);
    expect(carriers('tau0').flat()).toEqual([125, 11.125, 375, 11.375]);
  });

  it('has the duty cycles of Tables 1 and 2', () => {
    expect(['tau2', 'tau1', 'tau0'].map((name) => (100 * dutyCycle(loadExperiment(name))).toFixed(1))).toEqual([
      '10.3',
      '8.6',
      '19.2',
    ]);
    expectPrinted((100 * pulseLengthUs(loadExperiment('steffe').pulses[0])) / 9375, '5.1');
  });

  it('has the filter gains that an independent simulator measured', () => {
    const gainDb = (name) => 10 * Math.log10(filterGain(loadExperiment(name)));
    expectPrinted(gainDb('manda'), '-1.6');
    expectPrinted(gainDb('tau2'), '-1.4');
    expectPrinted(gainDb('tau0'), '-1.1');
  });

  it("gives section 4.1's blind zones, with the protection window that its first zone implies", () => {
    const printed = [0, 68, 251, 349, 532, 631, 813, 912, 1095, 1193, 1376, 1474, 1657, 1755, 1938, 2000];
    const zones = blindZonesKm({ ...loadExperiment('manda'), guard_before_us: 8, guard_after_us: 262 }, 2000, 0).flat();
    expect(zones).toHaveLength(printed.length);
    zones.forEach((km, i) => expect(Math.abs(km - printed[i])).toBeLessThan(2));
  });
});
