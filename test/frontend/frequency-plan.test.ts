import { describe, expect, it } from 'vitest';
import { planFrequencies } from '../../host/frontend/frequency-plan.js';

const TAU0 = [11.125e6, 11.375e6];
const spi = (clockHz: number, controller = 'pi5') => ({ kind: 'spi', clockHz, controller }) as const;

describe('frequency plan', () => {
  it.each([
    ['manda', { if2CarriersHz: [10.4e6], bandwidthHz: 1 / 3e-6 }, 42e6, 21, [100e3]],
    ['tau2', { if2CarriersHz: [10.1e6, 9.8e6] }, 40e6, 20, [-100e3, 200e3]],
    ['tau0', { if2CarriersHz: TAU0, if2Inverted: false }, 44e6, 11, [125e3, 375e3]],
  ])("gives the report's plan for %s with the mixer off", (_, request, adcRateHz, decimation, basebandHz) => {
    const plan = planFrequencies({ ...request, mixer: false });
    expect(plan).toMatchObject({ adcRateHz, decimation, mixerHz: 0 });
    expect(plan.carriers.map((carrier) => carrier.basebandHz)).toEqual(basebandHz);
  });

  it.each([true, false])('centres tau0 with the mixer, which halves its data rate (inverted: %s)', (if2Inverted) => {
    const plan = planFrequencies({ if2CarriersHz: TAU0, if2Inverted });
    expect(plan.sampleRateHz).toBe(500e3);
    expect(Math.abs(plan.zeroIf2Hz - 11.25e6)).toBeLessThan(0.5);
    expect(plan.carriers[0].basebandHz).toBeCloseTo(if2Inverted ? 125e3 : -125e3, 0);
    expect(plan.carriers[0].gainDb).toBeCloseTo(20 * Math.log10(Math.sin(Math.PI / 4) / (Math.PI / 4)), 1);
  });

  it('refuses what the link cannot carry, and names plans that it can', () => {
    const request = { if2CarriersHz: TAU0, mixer: false };
    expect(() => planFrequencies({ ...request, link: spi(33e6) })).toThrow(
      /4\.0 MB\/s.*500 kS\/s with the ADC at 44 MHz and the mixer on, or an SPI clock of 50 MHz on a Pi 5, or the PCIe/,
    );
    expect(() => planFrequencies({ ...request, link: spi(38e6) })).toThrow(/runs at 33\.3 MHz on a Pi 5/);
    expect(() => planFrequencies({ ...request, link: spi(38e6, 'pi4') })).toThrow(/clock of 41\.7 MHz on a Pi 4/);
    for (const link of [spi(50e6), spi(41.7e6, 'pi4'), spi(38e6, 'exact')])
      expect(planFrequencies({ ...request, link }).sampleRateHz).toBe(1e6);
    expect(() => planFrequencies({ if2CarriersHz: TAU0, sampleRateHz: 2e6, link: spi(50e6) })).toThrow(
      /MHz, or the PCIe card/,
    );
    expect(planFrequencies({ if2CarriersHz: TAU0, sampleRateHz: 2e6, link: { kind: 'pcie' } }).bytesPerS).toBe(8e6);
  });

  it.each([
    [{ if2CarriersHz: [] }, /missing/],
    [{ if2CarriersHz: [929.6e6] }, /too far from.*between 8 and 13\.4 MHz/],
    [{ if2CarriersHz: [10.4e6], sampleRateHz: 480e3 }, /No decimation.*Use 500 kS\/s/],
    [{ if2CarriersHz: [10.4e6], adcRateHz: 50e6 }, /40 to 46/],
    [{ if2CarriersHz: TAU0, mixer: false, sampleRateHz: 500e3 }, /outside the band.*Use 1000 kS\/s/],
  ])('explains the impossible request %j', (request, message) => {
    expect(() => planFrequencies(request)).toThrow(message);
  });
});
