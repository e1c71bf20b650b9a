import { parseUtc } from '../../base/dates.js';
import { InputError, warnOnStderr } from '../../base/errors.js';
import { Random } from '../../base/random.js';
import { readOrbits } from '../../catalogue/catalogue.js';
import { loadExperiment } from '../../config/presets.js';
import { withCheckedPattern } from '../../radar/pattern.js';
import { loadPattern } from '../../radar/pattern-file.js';
import type { Timing } from '../../radar/timing.js';
import { BODIES, randomBody } from '../../simulate/body.js';
import { typicalDisturbances, type DisturbanceName } from '../../simulate/disturbances.js';
import { shapeOf } from '../../simulate/population.js';
import { type CrossingDraw, drawKeys, type Scene, type Target } from '../../simulate/scene.js';
import { spreadTargets } from '../../simulate/traffic.js';
import { chosenRadar, type RadarFlags } from '../radar-options.js';
import type { ChangeFlag, PointFlag, TargetFlag } from './arguments.js';

export interface SceneFlags extends RadarFlags {
  readonly durationS: number;
  readonly seed: number;
  readonly start?: string;
  readonly target?: TargetFlag[];
  readonly crossings?: number;
  readonly perHour?: number;
  readonly meteors?: number;
  readonly enrDb?: [number, number];
  readonly sideLobes?: boolean;
  readonly orbits?: boolean;
  readonly orbitsFrom?: string;
  readonly energyDb?: [number, number];
  readonly rangeKm?: [number, number];
  readonly missDeg?: number;
  readonly sizeM?: [number, number];
  readonly spinHz?: [number, number];
  readonly beamwidthDeg?: [number, number];
  readonly pattern?: string;
  readonly point?: PointFlag[];
  readonly scintillation?: number;
  readonly tec?: number;
  readonly change?: ChangeFlag[];
  readonly carriersKhz?: number[];
  readonly codes?: number;
  readonly jitterUs?: number;
  readonly txToNoiseDb?: number;
  readonly disturb?: DisturbanceName[];
  readonly mirrored?: boolean;
  readonly invertedBit?: boolean;
}

const DEFAULT_CROSSINGS = 3;

/** Pulses take the carriers in turn, and the cycle is repeated until both come round together. */
function withCarriers(timing: Timing, carriersKhz: readonly number[]): Timing {
  let cycles = 1;
  while ((cycles * timing.pulses.length) % carriersKhz.length !== 0) cycles++;
  const pulses = Array.from({ length: cycles }, (_, cycle) =>
    timing.pulses.map((pulse) => ({ ...pulse, start_us: pulse.start_us + cycle * timing.cycle_us })),
  )
    .flat()
    .map((pulse, i) => ({ ...pulse, carrier_hz: carriersKhz[i % carriersKhz.length] * 1000 }));
  return { ...timing, cycle_us: cycles * timing.cycle_us, pulses };
}

/** Any option that only an orbit can obey asks for orbits. */
function orbitsOf(flags: SceneFlags): CrossingDraw | undefined {
  const { orbits, orbitsFrom, energyDb, rangeKm, missDeg, sizeM, spinHz, beamwidthDeg, pattern, point } = flags;
  const asked = [orbits, orbitsFrom, energyDb, rangeKm, missDeg, sizeM, spinHz, beamwidthDeg, pattern, point];
  if (asked.every((flag) => flag === undefined)) return undefined;
  const catalogue = orbitsFrom === undefined ? undefined : readOrbits(orbitsFrom, warnOnStderr);
  return {
    rangeKm,
    maxMissDeg: missDeg,
    body: (sizeM ?? spinHz) && { sizeM: sizeM ?? BODIES.tumbler.sizeM, spinHz: spinHz ?? BODIES.tumbler.spinHz },
    population: catalogue?.map(([orbit]) => shapeOf(orbit.elements)),
  };
}

function targetOf(scene: Scene, durationS: number, { sizeM, spinHz = 0, ...given }: TargetFlag, index: number): Target {
  const random = new Random(...drawKeys(scene, 'body'), index);
  const body =
    sizeM === undefined ? undefined : randomBody(random, { sizeM: [sizeM, sizeM], spinHz: [spinHz, spinHz] });
  return { timeS: durationS / 2, ...given, body };
}

export function sceneFrom(flags: SceneFlags): Scene & { readonly durationS: number } {
  const { durationS, target = [], change = [], point = [], meteors = 0, perHour, enrDb, energyDb } = flags;
  const { experiment, site } = chosenRadar(flags);
  const outside = [...[...change, ...point].map(({ atS }) => atS), ...target.map(({ timeS }) => timeS ?? 0)].find(
    (timeS) => timeS < 0 || timeS >= durationS,
  );
  if (outside !== undefined) {
    throw new InputError(
      `The time ${outside} s is not within the recording's ${durationS} s`,
      'Change it, or --duration-s.',
    );
  }
  const coded = (timing: Timing): Timing => ({ ...timing, codes: flags.codes ?? timing.codes });
  const orbits = orbitsOf(flags);
  const traffic = { enrDb, energyDb, orbits };
  const disturbances = typicalDisturbances(flags.disturb ?? []);
  const sitePoints = typeof site.pattern === 'string' || flags.beamwidthDeg ? undefined : (site.pattern ?? undefined);
  const pattern = flags.pattern === undefined ? sitePoints : loadPattern(flags.pattern);
  withCheckedPattern({ ...site, pattern, beamwidth_deg: flags.beamwidthDeg?.[0] ?? site.beamwidth_deg });
  const empty = {
    experiment: coded(flags.carriersKhz ? withCarriers(experiment, flags.carriersKhz) : experiment),
    changes: change.map(({ atS, experiment }) => ({ atS, experiment: coded(loadExperiment(experiment)) })),
    site,
    durationS,
    seed: flags.seed,
    startUtcNs: flags.start === undefined ? undefined : parseUtc(flags.start, '--start'),
    traffic: perHour === undefined ? undefined : { ...traffic, debrisPerHour: perHour, anyRange: true },
    disturbances: flags.scintillation ? { ...disturbances, scintillation: { s4: flags.scintillation } } : disturbances,
    pointings: point,
    antenna: {
      ...(flags.beamwidthDeg && { widthDeg: flags.beamwidthDeg[0], heightDeg: flags.beamwidthDeg[1] }),
      pattern,
    },
    tecTecu: flags.tec ?? site.tec_tecu ?? undefined,
    sideLobes: flags.sideLobes,
    jitterUs: flags.jitterUs,
    txToNoiseDb: flags.txToNoiseDb,
    mirrored: flags.mirrored,
    invertedBit: flags.invertedBit,
  };
  const chosen = target.length > 0 || flags.meteors !== undefined || perHour !== undefined;
  const targets = [
    ...target.map((given, index) => targetOf(empty, durationS, given, index)),
    ...spreadTargets(empty, 'debris', flags.crossings ?? (chosen ? 0 : DEFAULT_CROSSINGS), traffic),
    ...spreadTargets(empty, 'meteor', meteors, traffic),
  ];
  return { ...empty, targets };
}
