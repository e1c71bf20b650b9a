// The scenes of the benchmarks of vetting, and what became of their objects.
import { Random } from '../../host/base/random.js';
import { isLoss } from '../../host/findings/losses.js';
import { circularAccelerationMS2 } from '../../host/radar/orbit.js';
import { blindZonesKm } from '../../host/radar/timing.js';
import { typicalDisturbances } from '../../host/simulate/disturbances.js';
import { orbitScene, truthsOf } from '../support/scenes.js';
import { narrowed, RADARS } from './radars.js';
import { check } from './report.js';

export const KINDS = {
  steady: { enrDb: [30, 55] },
  'small spinner': { enrDb: [30, 55], body: 'spinner' },
  tumbler: { enrDb: [30, 55], body: 'tumbler' },
  scintillating: { enrDb: [30, 55], scintillation: { s4: 0.5 } },
  satellite: { enrDb: [60, 85], body: { sizeM: [2, 4], spinHz: [0.1, 10] } },
  faint: { energyDb: [18, 25] },
  'faint spinner': { energyDb: [21, 28], body: 'spinner' },
};

export function accuracyScene(radar: string, kind: string, runSeed: number, crossings = 16) {
  const draw = KINDS[kind];
  const seed = 1000 * runSeed + 20 * Object.keys(KINDS).indexOf(kind) + Object.keys(RADARS).indexOf(radar);
  const plan = { ...RADARS[radar], ...draw, together: 'energyDb' in draw ? 3 : 1, rangeKm: [200, 1950], seed };
  if (kind !== 'satellite') return orbitScene({ ...plan, count: crossings });
  // A satellite is seen through the side lobes for ten times as long as through the main one.
  const spacingS = (4 * orbitScene({ ...plan, count: 1 }).durationS) / 1.6;
  return orbitScene({ ...plan, spacingS, count: Math.ceil(crossings / 8) });
}

const OBJECT_EVERY_S = 40;

const beata = { experiment: narrowed('beata', 100e3) };
const barker = { start_us: 0, bauds: 13, baud_us: 20, carrier_hz: 0, code: 'barker' };
const chirp = { start_us: 0, bauds: 1, baud_us: 600, carrier_hz: 0, code: 'plain', chirp_hz: 60e3 };
export const DISTURBED_RADARS = Object.entries({
  beata,
  bella: RADARS.bella,
  tau7: { experiment: narrowed('tau7', 25e3) },
  ipy: { experiment: narrowed('ipy', 80e3) },
  'beata on VHF': { ...beata, site: 'tromso-vhf' },
  'bella at 30°': { experiment: narrowed('bella', 112.5e3), elevationDeg: 30 },
  'one code': { experiment: narrowed('beata-svalbard', 50e3, { codes: 1 }) },
  'plain pulse': { experiment: narrowed('sanya', 50e3) },
  leo_bpark: { experiment: narrowed('leo_bpark', 80e3) },
  'Barker 13': { experiment: narrowed('sanya-barker', 125e3, { cycle_us: 4000, pulses: [barker] }) },
  chirp: { experiment: narrowed('sanya-chirp', 100e3, { cycle_us: 10_000, pulses: [chirp] }) },
  arc1: { experiment: narrowed('arc1', 312.5e3) },
});

export function disturbedScene(part: number, runSeed: number, durationS = 600) {
  const [, radar] = DISTURBED_RADARS[part];
  const seed = 100 * runSeed + part;
  const frequencyHz = new Random(seed, 7).uniform(-0.3, 0.3) * radar.experiment.sample_rate_hz;
  const disturbances = { ...typicalDisturbances(), carriers: [{ frequencyHz, snrDb: 0 }] };
  return orbitScene({
    ...radar,
    seed,
    count: Math.floor(durationS / OBJECT_EVERY_S),
    together: 1,
    spacingS: OBJECT_EVERY_S,
    enrDb: [26, 45],
    body: 'tumbler',
    rangeKm: [200, 1950],
    scene: { durationS, disturbances },
  });
}

export const NO_HIT = 'no hit over the threshold';

/** The model that explained, and the reason given to, the strongest hit on a missed object's path. */
export function reasonFor(truth, { all }, { experiment }) {
  const onPath = all('rejected')
    .flatMap(({ hits }) => hits)
    .filter(({ sample, rangeKm }) => {
      const afterS = sample / experiment.sample_rate_hz - truth.offset_s;
      return (
        Math.abs(afterS) < truth.half_power_width_s &&
        Math.abs(rangeKm - truth.range_km - afterS * truth.doppler_km_s) < 5
      );
    });
  // An object's other hits vanish with its leading one, whatever becomes of that.
  const isSubtracted = (hit) => Number(hit.explainedBy === 'subtracted-echo');
  const [strongest] = onPath.sort((a, b) => isSubtracted(a) - isSubtracted(b) || b.ratio - a.ratio);
  return strongest ? `${strongest.explainedBy}: ${strongest.rejection}` : NO_HIT;
}

/** Whether a missed object is among the echoes that the scan said it may have lost. */
export const isCounted = (truth, { all }, { experiment }) =>
  all('rejected').some(
    ({ hits }) =>
      isLoss(hits) && Math.abs(hits[0].sample / experiment.sample_rate_hz - truth.offset_s) < truth.half_power_width_s,
  );

/** A strong object has 24 dB in 0.3 s, outside the protection windows. */
export const isStrong = (truth) => truth['ratio_0.3s'] ** 2 * truth.visible_share > 250;

export function checkCounted(losses: { truth; counted: boolean }[]) {
  const strong = losses.filter(({ truth }) => isStrong(truth));
  const counted = strong.filter((loss) => loss.counted).length;
  if (strong.length > 0)
    check(`counted, of ${strong.length} strong objects lost`, (100 * counted) / strong.length, '≥', 90, ' %');
}

/** Two spinning fragments a second, on like orbits. */
export function cloudScene(experiment, seed: number, durationS = 60) {
  const plan = { experiment, seed, count: 2 * durationS, together: 1, spacingS: 0.5, enrDb: 20 };
  const scene = orbitScene({ ...plan, rangeKm: [600, 1000], body: { sizeM: [0.05, 0.5], spinHz: [0.1, 10] } });
  const random = new Random(seed, 18);
  // Small fragments far outnumber large ones: 18 dB and more, and a tenth as many for each further 12 dB.
  const targets = scene.targets.map((target) => ({ ...target, enrDb: 18 - 12 * Math.log10(random.uniform(0.003, 1)) }));
  return { ...scene, targets };
}

/** Tumblers of 44 to 64 dB. Within 0.3 s of each, a steady object of 24 dB passes between a baud and a pulse away. */
export function neighbourScene(radar, seed: number, pairs: number) {
  const draw = { count: pairs, together: 1, spacingS: 8, rangeKm: [400, 1800], seed };
  const scene = orbitScene({ ...radar, ...draw, enrDb: [44, 64], body: 'tumbler' });
  const { bauds, baud_us: baudUs } = scene.experiment.pulses[0];
  const random = new Random(seed, 19);
  const truths = truthsOf(scene);
  const faint = scene.targets.map(({ timeS, rangeKm }, n) => {
    const widthS = truths[n].half_power_width_s;
    for (;;) {
      const atKm = rangeKm + Math.sign(random.gaussian()) * 0.15 * baudUs * bauds ** random.uniform();
      if (blindZonesKm(scene.experiment, 2000, 0.1).some(([fromKm, toKm]) => atKm > fromKm && atKm < toKm)) continue;
      const dopplerKmS = random.uniform(-1.5, 1.5);
      const circularMS2 = circularAccelerationMS2(1000 * atKm, scene.site.elevation_deg, 1000 * dopplerKmS);
      const motion = { rangeKm: atKm, dopplerKmS, accelerationMS2: circularMS2 * random.uniform(0.96, 1.04) };
      return { ...motion, timeS: timeS + random.uniform(-0.3, 0.3), widthS, enrDb: 24 };
    }
  });
  return { ...scene, targets: [...scene.targets, ...faint] };
}

/** Objects beyond the searched ranges, every second one tumbling. Any event is false. */
export function farScene(radar, seed: number, count: number) {
  const draw = { ...radar, count, together: 1, spacingS: 12, rangeKm: [2300, 9000], enrDb: [25, 55], seed };
  const [steady, tumbling] = [undefined, 'tumbler'].map((body) => orbitScene({ ...draw, body }));
  return { ...steady, targets: steady.targets.map((target, n) => (n % 2 ? tumbling.targets[n] : target)) };
}
