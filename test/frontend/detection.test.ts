import { describe, expect, it } from 'vitest';
import { scanStream } from '../../host/pipeline/scan-stream.js';
import { searchSettings } from '../../host/detect/settings.js';
import { lacks, startTwin, until } from './support.js';

describe.skipIf(lacks('verilator'))('from IF2 through the Verilog, SPI, the driver and the detector', () => {
  it.each([
    ['a receding target at Tromsø, with the mixer off', { mixer: false }, 1.2],
    ['an approaching one, where IF2 rises with RF', { if2_mhz: [11.125], lo_mhz: 488.75, if2_inverted: false }, -2.3],
  ])('finds %s', async (_, keys, velocityKmS) => {
    const scene = { crossing_s: 0.25, width_s: 0.2, echo: 12, velocity_m_s: 1000 * velocityKmS };
    const { board, frontend } = await startTwin(keys, scene);
    const stopped = until(() => frontend.health().samplesReceived > 0.45 * 500e3).then(() => frontend.close());

    const settings = searchSettings({ integration_s: 0.1, min_range_km: 600, max_range_km: 1400 });
    const events = [];
    for await (const finding of scanStream(frontend, settings, { threads: 1 }))
      if (finding.type === 'crossing') events.push(finding.crossing.measurement);
    await stopped;

    expect(events).toHaveLength(1);
    const [event] = events;
    const lateS = (Date.parse(event.time) - Number(board.link['zeroUtcNs']) / 1e6) / 1000 - scene.crossing_s;
    expect(Math.abs(lateS)).toBeLessThan(0.05);
    expect(Math.abs(event.range_km - (1000 + velocityKmS * lateS))).toBeLessThan(0.1);
    expect(Math.abs(event.doppler_km_s - (velocityKmS + 0.047 * lateS))).toBeLessThan(0.005);
    expect(event.flags).not.toContain('mirrored');
  });
});
