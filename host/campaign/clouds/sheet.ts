/*
 * A young cloud is a sheet: its fragments lie near one plane and one height, and move nearly as a circular orbit does.
 * All three scatters grow with the speed at which a fragment was thrown, so together they follow a Student distribution.
 */
import { beamPointAtRadius, circularRateMS, EQUATOR_M, nodeRateRadS, type BeamPoint } from '../../radar/beam-point.js';
import { entry } from '../entry.js';
import type { Moment, ParkedBeam, Sighting, Slice } from './watch.js';

export interface Plane {
  readonly inclinationRad: number;
  /** The right ascension of the ascending node at `epochMs`, from the equinox of that date. */
  readonly nodeRad: number;
  readonly epochMs: number;
  readonly heightKm: number;
}

export interface Shape extends Plane {
  /** The fragments' common vertical speed at the beams. */
  readonly climbMS: number;
  /** Towards the ascending node, and square to that. It makes a beam's two passes differ in height and vertical speed. */
  readonly eccentricity: readonly [number, number];
  /** The scales of the scatter: out of the plane, as seen from the Earth's centre; in height; and in Doppler velocity. */
  readonly thicknessRad: number;
  readonly depthKm: number;
  readonly scatterMS: number;
}

/** The distribution's degrees of freedom. The powers below are written out for this number. */
export const FREEDOM = 5;

export const driftRadS = ({ heightKm, inclinationRad }: Plane): number =>
  nodeRateRadS(EQUATOR_M + 1000 * heightKm, inclinationRad);

export const nodeRadAt = (plane: Plane, timeMs: number): number =>
  plane.nodeRad + (driftRadS(plane) * (timeMs - plane.epochMs)) / 1000;

/** How a point of a beam lies to a plane: the angle out of it, and the heading of an orbit in it. */
export interface Bearing {
  readonly offRad: number;
  readonly east: number;
  readonly north: number;
  /** Of the angle along the plane from its ascending node. */
  readonly cosArgument: number;
  readonly sinArgument: number;
}

export class Sheet {
  private readonly sinInclination: number;
  private readonly cosInclination: number;
  private readonly points = new Map<ParkedBeam, BeamPoint>();

  constructor(
    readonly shape: Shape,
    private readonly nodeRadS = driftRadS(shape),
  ) {
    this.sinInclination = Math.sin(shape.inclinationRad);
    this.cosInclination = Math.cos(shape.inclinationRad);
  }

  bearing(point: BeamPoint, { timeMs, earthRad }: Moment): Bearing {
    const { shape, sinInclination, cosInclination } = this;
    const turnRad = shape.nodeRad + (this.nodeRadS * (timeMs - shape.epochMs)) / 1000 - earthRad - point.longitudeRad;
    const tilt = sinInclination * Math.sin(turnRad);
    const north = sinInclination * Math.cos(turnRad);
    return {
      offRad: tilt * point.cosLatitude + cosInclination * point.sinLatitude,
      east: cosInclination * point.cosLatitude - tilt * point.sinLatitude,
      north,
      cosArgument: (north * point.cosLatitude) / sinInclination,
      sinArgument: point.sinLatitude / sinInclination,
    };
  }

  dopplerMS(point: BeamPoint, { east, north, cosArgument, sinArgument }: Bearing): number {
    const { climbMS, eccentricity } = this.shape;
    const risingMS = climbMS + point.speedMS * (eccentricity[0] * sinArgument - eccentricity[1] * cosArgument);
    return circularRateMS(point, east, north) + risingMS * point.axis[2];
  }

  /** The second part of the eccentricity lifts both passes alike, and so is in the shape's own height. */
  heightKm({ radiusM }: BeamPoint, { cosArgument }: Bearing): number {
    return this.shape.heightKm - (radiusM / 1000) * this.shape.eccentricity[0] * cosArgument;
  }

  /** Whether a height is within so many scales of the sheet's, on either pass. */
  reaches(heightKm: number, scales: number): boolean {
    const { shape } = this;
    const swingKm = (Math.abs(shape.eccentricity[0]) * EQUATOR_M) / 1000;
    return Math.abs(heightKm - shape.heightKm) < scales * shape.depthKm + swingKm;
  }

  /** The square of an event's distance from the sheet, in its scales, had it come at that moment. */
  distance2({ point, heightKm, dopplerMS }: Sighting, moment: Moment): number {
    const { shape } = this;
    const bearing = this.bearing(point, moment);
    return (
      (bearing.offRad / shape.thicknessRad) ** 2 +
      ((heightKm - this.heightKm(point, bearing)) / shape.depthKm) ** 2 +
      ((dopplerMS - this.dopplerMS(point, bearing)) / shape.scatterMS) ** 2
    );
  }

  /** The density of fragments, which is 1 in the sheet's middle. */
  density(sighting: Sighting, moment: Moment = sighting): number {
    const root = FREEDOM / (FREEDOM + this.distance2(sighting, moment));
    return root * root * root * root;
  }

  /** Where a beam reaches the sheet's height. */
  pointOf(beam: ParkedBeam): BeamPoint {
    return entry(this.points, beam, () => beamPointAtRadius(beam, EQUATOR_M + 1000 * this.shape.heightKm));
  }

  offRad(moment: Moment): number {
    return this.bearing(this.pointOf(moment.beam), moment).offRad;
  }

  /** The integral of `density` over a slice's time, heights and velocities, in s · km · m/s. */
  exposure(slice: Slice): number {
    const { thicknessRad, depthKm, scatterMS } = this.shape;
    const root = FREEDOM / (FREEDOM + (this.offRad(slice) / thicknessRad) ** 2);
    return ((Math.PI * FREEDOM) / 3) * depthKm * scatterMS * slice.liveS * root * root * root;
  }
}
