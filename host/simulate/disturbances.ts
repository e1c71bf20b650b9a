import type { Disturbances } from './scene.js';

/** A typical case of each disturbance. Those that come and go begin within 30 s, and keep coming back. */
const TYPICAL = {
  ionosphere: { layers: [{ fromKm: 180, toKm: 480, snrDb: -3, coherenceS: 0, spreadMS: 800 }] },
  aurora: {
    layers: [
      { fromKm: 100, toKm: 220, snrDb: 10, coherenceS: 0, spreadMS: 500, during: { fromS: 4, lengthS: 6, everyS: 41 } },
    ],
  },
  ground: { layers: [{ fromKm: 5, toKm: 80, snrDb: 20, coherenceS: 5, spreadMS: 0 }] },
  calibration: { calibration: { lengthUs: 100, db: 5 } },
  spikes: { spikesPerS: 6 },
  carrier: { carriers: [{ frequencyHz: 103_700, snrDb: 0 }] },
  dc: { dcOffset: [15, -9] },
  'gain-steps': {
    gainSteps: [
      { fromS: 3.1, lengthS: 14, everyS: 37, db: 6 },
      { fromS: 11.3, lengthS: 20, everyS: 59, db: -4 },
    ],
  },
  clipping: { gainSteps: [{ fromS: 7.2, lengthS: 0.05, everyS: 23, db: 60 }] },
  'tx-off': {
    powerSteps: [{ fromS: 13, lengthS: 3, everyS: 173, db: -Infinity }],
    stops: [{ fromS: 21, lengthS: 3, everyS: 191 }],
  },
  'weak-tx': { powerSteps: [{ fromS: 28, lengthS: 10, everyS: 128, db: -10 }] },
  gaps: { gaps: [{ fromS: 9.4, lengthS: 0.2, everyS: 67 }] },
  'summer-layer': {
    layers: [
      {
        fromKm: 82,
        toKm: 89,
        snrDb: 21,
        coherenceS: 0.3,
        spreadMS: 0,
        thin: true,
        velocityMS: 2,
        during: { fromS: 1, lengthS: 40, everyS: 97 },
      },
    ],
  },
  electrojet: {
    layers: [
      {
        fromKm: 98,
        toKm: 110,
        snrDb: 15,
        coherenceS: 0.005,
        spreadMS: 0,
        thin: true,
        velocityMS: -250,
        during: { fromS: 17, lengthS: 12, everyS: 83 },
      },
    ],
  },
  'head-echoes': { headEchoesPerHour: 600 },
  aircraft: { aircraftPerHour: 60 },
  scintillation: { scintillation: { s4: 0.3 } },
  'other-radar': {
    otherRadars: [
      { periodUs: 3847, pulseUs: 480, snrDb: 22, carrierHz: 87_000, during: { fromS: 5, lengthS: 20, everyS: 113 } },
    ],
  },
} satisfies Record<string, Disturbances>;

export type DisturbanceName = keyof typeof TYPICAL;

export const DISTURBANCE_NAMES = Object.keys(TYPICAL) as DisturbanceName[];

/** The named disturbances together; by default all of them. */
export function typicalDisturbances(names: readonly DisturbanceName[] = DISTURBANCE_NAMES): Disturbances {
  const chosen: Disturbances[] = DISTURBANCE_NAMES.filter((name) => names.includes(name)).map((name) => TYPICAL[name]);
  return {
    ...Object.assign({}, ...chosen),
    layers: chosen.flatMap((one) => one.layers ?? []),
    gainSteps: chosen.flatMap((one) => one.gainSteps ?? []),
    powerSteps: chosen.flatMap((one) => one.powerSteps ?? []),
  };
}
