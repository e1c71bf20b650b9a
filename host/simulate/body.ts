// Objects that are not points: a few scatterers, fixed to one another, that turn about their centre.
import type { Random } from '../base/random.js';
import { along, dot, norm, scaled, type Vector } from '../radar/geodesy.js';
import { cross, unit } from './path.js';

/** Scatterers that turn together about the target's centre. Vectors are east, north and up. */
export interface Body {
  /** Of a sphere about the centre that holds them all. */
  readonly sizeM: number;
  readonly spinHz: number;
  readonly axis: Vector;
  /** Only the ratios of the amplitudes count. The target's strength is their echo's mean power over a turn. */
  readonly scatterers: readonly { readonly positionM: Vector; readonly amplitude: number; readonly phaseRad: number }[];
}

/** Limits within which a body is drawn, evenly in their logarithms. */
export interface BodyDraw {
  readonly sizeM: readonly [number, number];
  readonly spinHz: readonly [number, number];
  /** Default 3. */
  readonly scatterers?: number;
}

export const BODIES = {
  /** A fragment. */
  spinner: { sizeM: [0.15, 0.15], spinHz: [1, 10] },
  /** Anything from a fragment to a rocket stage. */
  tumbler: { sizeM: [0.1, 4], spinHz: [0.1, 10] },
} satisfies Record<string, BodyDraw>;

export const logUniform = (random: Random, [low, high]: readonly [number, number]): number =>
  low === high ? low : low * (high / low) ** random.uniform();

const anyDirection = (random: Random): Vector => unit([random.gaussian(), random.gaussian(), random.gaussian()]);

/** Scatterers of unequal strength anywhere in a sphere of the drawn size, and any axis. */
export function randomBody(random: Random, draw: BodyDraw): Body {
  const sizeM = logUniform(random, draw.sizeM);
  return {
    sizeM,
    spinHz: logUniform(random, draw.spinHz),
    axis: anyDirection(random),
    scatterers: Array.from({ length: draw.scatterers ?? 3 }, () => ({
      positionM: scaled(anyDirection(random), (sizeM / 2) * Math.cbrt(random.uniform())),
      amplitude: random.uniform(0.4, 1),
      phaseRad: random.uniform(0, 2 * Math.PI),
    })),
  };
}

/** One scatterer of a turning body. */
export interface Glint {
  readonly amplitude: number;
  readonly phaseRad: number;
  /** How much further it is than the centre, along a unit line of sight. */
  depthM(sight: Vector, offsetS: number): number;
}

/** A body's scatterers, scaled so that their echo's power, seen along `sight`, has a mean of 1 over one turn. */
export function glintsOf({ scatterers, spinHz, axis }: Body, sight: Vector, wavelengthM: number): Glint[] {
  const pole = unit(axis);
  const depths = scatterers.map(({ positionM }) => {
    const still = scaled(pole, dot(pole, positionM));
    const [first, second] = [along(positionM, still, -1), cross(pole, positionM)];
    return (towards: Vector, offsetS: number): number => {
      const angle = 2 * Math.PI * spinHz * offsetS;
      return dot(towards, still) + Math.cos(angle) * dot(towards, first) + Math.sin(angle) * dot(towards, second);
    };
  });
  const radPerM = (4 * Math.PI) / wavelengthM;
  const reachM = Math.max(...scatterers.map(({ positionM }) => norm(positionM)));
  const steps = spinHz === 0 ? 1 : 16 + Math.ceil(3 * radPerM * reachM);
  let power = 0;
  for (let step = 0; step < steps; step++) {
    let [re, im] = [0, 0];
    scatterers.forEach(({ amplitude, phaseRad }, n) => {
      const angle = phaseRad - radPerM * depths[n](sight, step && step / steps / spinHz);
      re += amplitude * Math.cos(angle);
      im += amplitude * Math.sin(angle);
    });
    power += (re * re + im * im) / steps;
  }
  return scatterers.map(({ amplitude, phaseRad }, n) => ({
    amplitude: amplitude / Math.sqrt(power),
    phaseRad,
    depthM: depths[n],
  }));
}
