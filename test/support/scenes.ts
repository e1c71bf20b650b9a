// Scans simulated scenes in this process, and sets what was found beside the truth.
import { Random } from '../../host/base/random.js';
import { loadExperiment, loadSite, type Experiment } from '../../host/config/presets.js';
import { searchSettings } from '../../host/detect/settings.js';
import type { Finding, ScanOptions } from '../../host/findings/types.js';
import type { Measurement } from '../../host/measure/types.js';
import { scanStream } from '../../host/pipeline/scan-stream.js';
import type { Site } from '../../host/radar/site.js';
import type { Timing } from '../../host/radar/timing.js';
import { siteAt, withSomeBeam } from '../../host/simulate/antenna.js';
import { randomHeadEcho } from '../../host/simulate/atmosphere.js';
import { BODIES, type BodyDraw } from '../../host/simulate/body.js';
import { orbitCrossing } from '../../host/simulate/orbits.js';
import { motionAlong, type Path } from '../../host/simulate/path.js';
import type { CrossingDraw, Scene, Target } from '../../host/simulate/scene.js';
import { simulatedSource } from '../../host/simulate/source.js';
import { randomCrossing } from '../../host/simulate/traffic.js';
import { sceneFlights, truthOf, type Truth } from '../../host/simulate/truth.js';
import type { SampleSource } from '../../host/stream/source.js';

export async function scanSource(source: SampleSource, settings: object = {}, options: ScanOptions = {}) {
  const findings: Finding[] = [];
  for await (const finding of scanStream(source, searchSettings(settings), options)) {
    findings.push(finding.type === 'crossing' ? { ...finding, crossing: { ...finding.crossing, raw: null } } : finding);
  }
  const all = <Type extends Finding['type']>(type: Type) =>
    findings.filter((finding): finding is Extract<Finding, { type: Type }> => finding.type === type);
  return {
    all,
    events: all('crossing').map(({ crossing }) => crossing.measurement),
    coverage: all('coverage').map(({ coverage }) => coverage),
    rejections: all('rejected').map(({ hits }) => hits[0].rejection),
  };
}

/** A scene's truth, each with its target and so with its exact path. */
export const truthsOf = (scene: Scene) =>
  sceneFlights(scene).map((flight) => ({ ...truthOf(scene, flight), target: flight.target }));

type Known = Omit<Truth, 'offset_s'> & { target?: { path?: Path } };

function trueMotion({ range_km, doppler_km_s, acceleration_m_s2, jerk_m_s3 = 0, target }: Known, t: number) {
  if (target?.path && Math.abs(t) <= target.path.spanS) return motionAlong(target.path, t);
  return {
    rangeKm: range_km + t * (doppler_km_s + (t * (acceleration_m_s2 + (t * jerk_m_s3) / 3)) / 2000),
    dopplerKmS: doppler_km_s + (t * (acceleration_m_s2 + (t * jerk_m_s3) / 2)) / 1000,
    accelerationMS2: acceleration_m_s2 + t * jerk_m_s3,
  };
}

/** An event less the true trajectory at the event's own time. */
export function errorsOf(event: Measurement, truth: Known) {
  const us = (time: string) => Date.parse(time.slice(0, 19) + 'Z') * 1000 + Number(time.slice(20, 26));
  const timeS = (us(event.time) - us(truth.time)) / 1e6;
  const motion = trueMotion(truth, timeS);
  const [trueRangeM, trueVelocityMS] = [motion.rangeKm * 1000, motion.dopplerKmS * 1000];
  const trueEnr = (truth['ratio_0.3s'] ** 2 * (truth.visible_share ?? 1) * event.integration_s) / 0.3;
  return {
    timeS,
    rangeM: event.range_km * 1000 - trueRangeM,
    velocityMS: event.doppler_km_s * 1000 - trueVelocityMS,
    rangeRateMS: (event.range_rate_km_s ?? NaN) * 1000 - trueVelocityMS,
    accelerationMS2: (event.acceleration_m_s2 ?? NaN) - motion.accelerationMS2,
    strengthDb: 10 * Math.log10((event.ratio ** 2 - 1) / trueEnr),
  };
}

/** Each target takes one event at most, and the stronger choose first. A second event of the same target is a false one. */
export function pairUp<One extends Truth>(events: Measurement[], truths: One[]) {
  const spare = new Set(events);
  const strongestFirst = truths.toSorted((a, b) => b['ratio_0.3s'] - a['ratio_0.3s']);
  const pairs = strongestFirst.flatMap((truth) => {
    const event = [...spare]
      .sort((a, b) => b.ratio - a.ratio)
      .find((own) => {
        const { timeS, rangeM, velocityMS } = errorsOf(own, truth);
        const maxMS = truth.kind === 'meteor' ? 3000 : 450;
        const near = Math.abs(timeS) < Math.max(0.05, truth.half_power_width_s) && Math.abs(rangeM) < 3000;
        return own.kind === truth.kind && near && Math.abs(velocityMS) < maxMS;
      });
    return event && spare.delete(event) ? [{ truth, event, errors: errorsOf(event, truth) }] : [];
  });
  const found = truths.flatMap((truth) => pairs.filter((pair) => pair.truth === truth));
  const missed = truths.filter((truth) => !found.some((pair) => pair.truth === truth));
  return { found, missed, falseEvents: [...spare] };
}

/** The scan is told the scene's site and pointing. Head echoes among the disturbances are missed only if sought. */
export async function scanScene(scene: Scene, settings: object = {}, options: ScanOptions = {}) {
  const told = scene.site && { siteAt: (sample: number) => siteAt(scene, sample / scene.experiment.sample_rate_hz) };
  const result = await scanSource(simulatedSource(scene), settings, { ...told, ...options });
  const sought = truthsOf(scene).filter(
    ({ kind, target }) => kind === 'debris' || searchSettings(settings).meteors || scene.targets?.includes(target),
  );
  return { ...result, ...pairUp(result.events, sought) };
}

interface RadarChoice {
  /** A preset's name, or a timing. Default beata. */
  experiment?: string | Timing;
  /** A preset's name, or a site. Default: the experiment's own. */
  site?: string | Site;
  /** Default: the site's, or else the zenith. */
  azimuthDeg?: number;
  elevationDeg?: number;
}

/** An empty scene. An experiment that is taken to a radar of another band moves to that radar's frequency. */
export function radarScene({ experiment = 'beata', site, azimuthDeg, elevationDeg }: RadarChoice = {}): Scene {
  const timing = typeof experiment === 'string' ? loadExperiment(experiment) : experiment;
  const chosen = site ?? (timing as Experiment).site ?? 'tromso-uhf';
  const place = typeof chosen === 'string' ? loadSite(chosen) : chosen;
  const siteHz = (place.frequency_mhz ?? NaN) * 1e6;
  const moved = Math.abs(siteHz / timing.centre_frequency_hz - 1) > 0.02;
  return withSomeBeam({
    experiment: moved ? { ...timing, centre_frequency_hz: siteHz } : timing,
    site: {
      ...place,
      azimuth_deg: azimuthDeg ?? place.azimuth_deg,
      elevation_deg: elevationDeg ?? place.elevation_deg,
    },
  });
}

type Decibels = number | readonly [number, number];

interface OrbitChoice extends RadarChoice, Omit<CrossingDraw, 'body'> {
  count: number;
  seed: number;
  /** One of the two: the peak ENR in 0.3 s, or the whole crossing's energy. A pair gives the limits of a draw. */
  enrDb?: Decibels;
  energyDb?: Decibels;
  body?: keyof typeof BODIES | BodyDraw;
  /** This many are in the beam at a time, at least 30 km apart. Default 3. */
  together?: number;
  /** Between groups. Default: 3 s for the UHF beam near the zenith, and more for a wider or lower one. */
  spacingS?: number;
  /** Anything else of the scene, such as its disturbances, pointings, antenna or TEC. */
  scene?: Partial<Scene>;
}

/** Crossings of objects in orbit, by default at 200 to 5000 km, clear of the blind zones, in the half-power beam. */
export function orbitScene(choice: OrbitChoice): Scene {
  const { count, seed, enrDb, energyDb, together = 3 } = choice;
  const empty = { ...radarScene(choice), seed, ...choice.scene };
  const { beamwidth_deg: widthDeg, elevation_deg: elevationDeg } = empty.site!;
  const stretch = (empty.antenna?.widthDeg ?? widthDeg ?? 0.6) / 0.6 / Math.sin((elevationDeg! * Math.PI) / 180);
  const spacingS = choice.spacingS ?? Math.max(3, Math.round(2.5 * stretch));
  const draw = { clear: true, ...choice, body: typeof choice.body === 'string' ? BODIES[choice.body] : choice.body };
  const random = new Random(seed, 13, Math.round(10 * [enrDb ?? energyDb ?? 0].flat()[0]));
  const decibels = (given?: Decibels) => (typeof given === 'object' ? random.uniform(...given) : given);
  const targets: Target[] = [];
  for (let n = 0; n < count; n++) {
    const timeS = spacingS * (Math.floor(n / together) + random.uniform(0.65, 0.85));
    const crowds = (one: Target) =>
      targets.slice(n - (n % together)).some((other) => Math.abs(other.rangeKm - one.rangeKm) < 30);
    let target = orbitCrossing(random, empty, timeS, draw);
    for (let tries = 0; tries < 20 && crowds(target); tries++) target = orbitCrossing(random, empty, timeS, draw);
    targets.push({ ...target, enrDb: decibels(enrDb), energyDb: decibels(energyDb) });
  }
  return { durationS: spacingS * (Math.ceil(count / together) + 0.6), ...empty, targets };
}

/** Head echoes that slow down, one every `spacingS`. Their strength is that of one pulse, by default 16 to 30 dB. */
export function meteorScene(
  choice: RadarChoice & { count: number; seed: number; pulseEnrDb?: number; spacingS?: number; scene?: Partial<Scene> },
): Scene {
  const { count, seed, spacingS = 0.5 } = choice;
  const empty = { ...radarScene({ experiment: 'manda4', ...choice }), seed, ...choice.scene };
  const random = new Random(seed, 14);
  const targets = Array.from({ length: count }, (_, n) => {
    const target = randomHeadEcho(random, empty, 0.5 + spacingS * (n + random.uniform(0, 0.3)));
    return { ...target, pulseEnrDb: choice.pulseEnrDb ?? target.pulseEnrDb };
  });
  return { durationS: 1 + spacingS * count, ...empty, targets };
}

/** Steady points with no path and of one strength, this many in the beam at a time, a group every three seconds. */
export function crossingsScene(experiment: Timing, count: number, enrDb: number, seed: number, together = 3): Scene {
  const random = new Random(seed, Math.round(enrDb * 10));
  const targets: Target[] = Array.from({ length: count }, (_, n) =>
    randomCrossing(random, experiment, 2 + 3 * Math.floor(n / together) + random.uniform(0, 0.6), enrDb),
  );
  return { experiment, targets, seed, durationS: 2 + 3 * Math.ceil(count / together) };
}

/** One strong crossing, with a gap, a pause or a burst of up to 0.35 s near its peak. */
export function interruptedCrossing(seed: number): Scene {
  const random = new Random(seed, 5);
  const experiment = loadExperiment(['manda', 'tau2', 'tau0', 'leo_bpark'][seed % 4]);
  const target = randomCrossing(random, experiment, 2, [24, 30, 45][seed % 3]);
  const lengthS = Math.exp(random.uniform(Math.log(0.003), Math.log(0.35)));
  const during = { fromS: 2 + random.uniform(-0.3, 0.3) - lengthS / 2, lengthS };
  const kinds = [
    { gaps: [during] },
    { stops: [during] },
    ...[-Infinity, -10].map((db) => ({ powerSteps: [{ ...during, db }] })),
    ...[60, 30, 12, -20].map((db) => ({ gainSteps: [{ ...during, db }] })),
    { layers: [{ fromKm: 20, toKm: 2000, snrDb: 25, coherenceS: 0, spreadMS: 3000, during }] },
  ];
  const disturbances = kinds[Math.floor(random.uniform(0, kinds.length))];
  return { experiment, durationS: 4, seed, targets: [target], disturbances };
}
