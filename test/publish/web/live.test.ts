import { describe, expect, it } from 'vitest';
import { rangeTimeFigure } from '../../../host/publish/web/live-figures.js';
import { LiveView } from '../../../host/publish/web/live-view.js';
import { codePhaseDeg, pulseSpectrum } from '../../../host/publish/web/pulse.js';
import { INFO, RATE_HZ, START_MS } from '../../store/findings.js';

const CODE = [1, 1, -1, 1, -1, -1, -1, 1, 1, -1, 1, 1, 1, 1, -1, 1];

/** Pulses of 18-sample bauds, each after 30 samples of silence, at 500 kS/s. */
function pulses(...carriersKHz) {
  const pulse = (kHz) =>
    CODE.flatMap((sign) => Array(18).fill(sign)).flatMap((sign, n) =>
      [Math.cos, Math.sin].map((part) => Math.round(3000 * sign * part((2 * Math.PI * kHz * n) / 500 + 1))),
    );
  return Int16Array.from(carriersKHz.flatMap((kHz) => [...Array(60).fill(0), ...pulse(kHz)]));
}

describe('the raw pulse', () => {
  it.each([-100, 200])('has its spectrum centred on a carrier at %i kHz', (kHz) => {
    const { offsetKHz, levelDb } = pulseSpectrum(pulses(kHz), 500e3);
    const strong = offsetKHz.filter((_, i) => levelDb[i] > -10);
    expect(strong.reduce((a, b) => a + b) / strong.length).toBeCloseTo(kHz, -0.5);
  });

  it('shows the code of each of two pulses on their own carriers', () => {
    const bauds = [...codePhaseDeg(pulses(62.5, -187.3))]
      .filter((phase) => !Number.isNaN(phase))
      .filter((_, n) => n % 18 === 9);
    expect(bauds).toEqual([...CODE, ...CODE].map((sign) => expect.closeTo(sign > 0 ? 0 : 180, -1)));
  });
});

describe('the live picture', () => {
  const snapshot = (seconds, profile) => ({
    type: 'snapshot',
    snapshot: { sample: seconds * RATE_HZ, minRangeKm: 0, maxRangeKm: 300, profile, pulseIq: new Int16Array(2) },
  });
  const cellsAt = (view, seconds) => {
    const { x, columns } = rangeTimeFigure(view, 720).panels[0].layers[0];
    return [...columns[Math.floor(((START_MS + 1000 * seconds - x[0]) / (x[1] - x[0])) * columns.length)]];
  };

  it('puts an echo at its time, and leaves blind ranges and pauses blank', () => {
    const view = new LiveView();
    const reused = new Float32Array(3);
    for (let step = 0; step < 100; step++) {
      reused.set([3, 0, step === 20 ? 40 : 3]);
      if (step < 50 || step > 70) view.add(INFO, snapshot(0.5 * step, reused));
    }
    expect(cellsAt(view, 10.05)).toEqual([3, NaN, 40]);
    expect(cellsAt(view, 10.55)).toEqual([3, NaN, 3]);
    expect(cellsAt(view, 30)).toEqual([NaN, NaN, NaN]);
  });

  it('moves on while the radar is silent, until the last echo has left it', () => {
    const view = new LiveView();
    view.add(INFO, snapshot(1, Float32Array.of(3, 3, 40)));
    view.add(INFO, { type: 'coverage', coverage: { state: 'no-transmission', toSample: 200 * RATE_HZ } });
    const { x, columns } = rangeTimeFigure(view, 720).panels[0].layers[0];
    expect(x).toEqual([START_MS + 80_000, START_MS + 200_000]);
    expect(columns.every((column) => column.every(Number.isNaN))).toBe(true);
  });

  it('holds two minutes however long it runs, and starts again when time goes back', () => {
    const view = new LiveView();
    for (let seconds = 0; seconds < 5000; seconds++) view.add(INFO, snapshot(seconds, new Float32Array(3)));
    expect(view.profiles).toHaveLength(121);
    view.add(INFO, snapshot(7, new Float32Array(3)));
    expect(view.profiles).toHaveLength(1);
  });
});
