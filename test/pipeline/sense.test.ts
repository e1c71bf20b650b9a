// Recordings whose format leaves the sense of the spectrum open.
import { describe, expect, it } from 'vitest';
import { loadExperiment } from '../../host/config/presets.js';
import { searchSettings } from '../../host/detect/settings.js';
import { BothSenses } from '../../host/pipeline/sense/both-senses.js';
import { scanRecording } from '../../host/pipeline/sense/scan-recording.js';
import { simulatedSource } from '../../host/simulate/source.js';
import { sceneTruth } from '../../host/simulate/truth.js';
import { collect } from '../stream/reading.js';
import { pairUp } from '../support/scenes.js';

const experiment = loadExperiment('tau2');
const settings = searchSettings({ min_range_km: 880, max_range_km: 1120, max_velocity_km_s: 1.5 });

/** A scene in memory. `read.samples` counts what has been asked of it. */
async function recorded(scene) {
  const source = simulatedSource({ experiment, ...scene });
  const { iq } = await collect(source);
  const read = { samples: 0 };
  async function* blocks(from = 0, to = Infinity) {
    for (let at = from; at < Math.min(to, iq.length / 2); at += 100_000) {
      const block = iq.subarray(2 * at, 2 * Math.min(to, at + 100_000));
      read.samples += block.length / 2;
      yield { firstSample: at, iq: block };
    }
  }
  return { info: source.info, blocks, close: async () => {}, read, truth: sceneTruth({ experiment, ...scene }) };
}

async function scan(source, options = {}, sense = { mirrored: false, settled: false }) {
  const [events, said, coverage] = [[], [], []];
  const say = (message) => said.push(message);
  for await (const finding of scanRecording({ ...source, sense }, settings, { ...options, say })) {
    if (finding.type === 'crossing') events.push(finding.crossing.measurement);
    if (finding.type === 'coverage') coverage.push([finding.coverage.fromSample, finding.coverage.toSample]);
    if (finding.type === 'warning') say(finding.message);
  }
  return { events, coverage, said: said.join('\n') };
}

const faint = [0.4, -0.9, 1.2, -0.2, 0.7].map((dopplerKmS, k) => ({
  timeS: 0.8 + 1.1 * k,
  rangeKm: 940 + 25 * k,
  dopplerKmS,
  enrDb: 17,
}));

describe('five faint objects', () => {
  const scanned = new Map();
  async function whole(mirrored) {
    if (!scanned.has(mirrored)) {
      const source = await recorded({ durationS: 6, targets: faint, mirrored });
      scanned.set(mirrored, { source, ...(await scan(source)) });
    }
    return scanned.get(mirrored);
  }

  it.each([
    [false, /is not mirrored\. Give --no-mirror/],
    [true, /is mirrored\. Give --mirror/],
  ])('are all found, and decide, with mirrored = %s', async (mirrored, verdict) => {
    const { source, events, said } = await whole(mirrored);
    expect(pairUp(events, source.truth)).toMatchObject({ missed: [], falseEvents: [] });
    expect(said).toMatch(verdict);
  });

  it('are mostly lost in the wrong sense alone', async () => {
    const { source } = await whole(true);
    const { events } = await scan(source, {}, { mirrored: false, settled: true });
    expect(pairUp(events, source.truth).missed.length).toBeGreaterThanOrEqual(3);
  });

  it('are the same from shards that begin before and after the verdict', async () => {
    const { source, events, coverage } = await whole(true);
    const cuts = [0, 0.3, 1.85, 6].map((seconds) => seconds * source.info.sampleRateHz);
    const shards = [];
    for (let k = 1; k < cuts.length; k++)
      shards.push(await scan(source, { fromSample: cuts[k - 1], toSample: cuts[k] }));
    expect(shards.flatMap((shard) => shard.events)).toEqual(events);
    expect(shards.flatMap((shard) => shard.coverage)).toEqual(coverage);
    expect(shards[0].said).toMatch(/did not decide/);
    expect(shards[2].said).toMatch(/is mirrored\. Give --mirror/);
  });
});

describe('a strong object in a mirrored stream', () => {
  const scene = {
    durationS: 1.5,
    mirrored: true,
    targets: [{ timeS: 0.75, rangeKm: 1000, dopplerKmS: 1.1, enrDb: 40, widthS: 0.6 }],
  };

  it('is one event, also from a pipe', async () => {
    const source = await recorded(scene);
    const { events, said } = await scan({ ...source, info: { ...source.info, lengthSamples: null } });
    expect(events).toMatchObject([{ doppler_km_s: expect.closeTo(1.1, 2) }]);
    expect(events[0].flags).not.toContain('mirrored');
    expect(said).toMatch(/^The echoes show .* is mirrored\. Give --mirror[^\n]*$/);
    expect(source.read.samples).toBe(source.info.lengthSamples);
  });

  it('is one event from shards that meet at it, where the verdict comes too late to choose', async () => {
    const source = await recorded(scene);
    const found = async (options) => {
      const [search, events] = [new BothSenses(source, settings, 0), []];
      for await (const finding of search.scan(options))
        if (finding.type === 'crossing') events.push(finding.crossing.measurement);
      expect(search.chosen).toBeUndefined();
      return events;
    };
    const cut = 0.75 * source.info.sampleRateHz;
    const whole = await found({});
    expect(whole).toMatchObject([{ doppler_km_s: expect.closeTo(1.1, 2) }]);
    expect([...(await found({ toSample: cut })), ...(await found({ fromSample: cut }))]).toEqual(whole);
  });

  it.each([
    [false, /Scan with --mirror\./],
    [true, /Scan with --no-mirror\./],
  ])('that was read with mirrored = %s brings the advice to do otherwise', async (mirrored, advice) =>
    expect((await scan(await recorded(scene), {}, { mirrored, settled: true })).said).toMatch(advice),
  );
});
