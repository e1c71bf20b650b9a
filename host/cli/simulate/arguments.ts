import { InvalidArgumentError } from 'commander';
import { messageOf } from '../../base/errors.js';
import { DISTURBANCE_NAMES, type DisturbanceName } from '../../simulate/disturbances.js';
import type { Scene, Target } from '../../simulate/scene.js';
import { numberArgument } from '../arguments.js';

/** What users type, the field that it sets, and its limits. */
const TARGET_KEYS = new Map<string, [keyof TargetFlag, number, number]>([
  ['time', ['timeS', -1e9, 1e9]],
  ['range', ['rangeKm', 1, 50_000]],
  ['doppler', ['dopplerKmS', -100, 100]],
  ['acceleration', ['accelerationMS2', -1e6, 1e6]],
  ['jerk', ['jerkMS3', -1e6, 1e6]],
  ['width', ['widthS', 1e-4, 1000]],
  ['enr', ['enrDb', -50, 150]],
  ['pulse-enr', ['pulseEnrDb', -50, 150]],
  ['energy', ['energyDb', -50, 150]],
  ['rcs', ['rcsCm2', 1e-9, 1e9]],
  ['diameter', ['diameterCm', 1e-3, 1e4]],
  ['size', ['sizeM', 0.001, 100]],
  ['spin', ['spinHz', 0, 100]],
]);

/** Without a time, it crosses in the middle of the recording. */
export type TargetFlag = Omit<Target, 'timeS'> & Partial<Record<'timeS' | 'sizeM' | 'spinHz', number>>;

const listOf = (text: string): string[] => text.split(',').map((item) => item.trim().toLowerCase());

export function targetArgument(text: string, earlier: TargetFlag[] = []): TargetFlag[] {
  const target: Record<string, unknown> = {};
  for (const item of listOf(text)) {
    if (item === 'meteor' || item === 'debris') {
      target.kind = item;
      continue;
    }
    const [key, ...values] = item.split('=').map((part) => part.trim());
    const known = TARGET_KEYS.get(key.replace('_', '-'));
    if (!known || values.length !== 1) {
      throw new InvalidArgumentError(`"${item}" is not KEY=NUMBER, with one of ${[...TARGET_KEYS.keys()].join(', ')}.`);
    }
    const [field, min, max] = known;
    if (field in target) throw new InvalidArgumentError(`It gives ${key} twice.`);
    try {
      target[field] = numberArgument(min, max)(values[0]);
    } catch (error) {
      throw new InvalidArgumentError(`${key}: ${messageOf(error)}`);
    }
  }
  if (target.rangeKm === undefined) throw new InvalidArgumentError('It needs a range, as in range=900,enr=25.');
  if (target.spinHz !== undefined && target.sizeM === undefined) {
    throw new InvalidArgumentError('A point cannot spin; give a size too, as in size=0.5,spin=2.');
  }
  return [...earlier, target as TargetFlag];
}

/** What `all` leaves out, and `everything` has. */
const VISITORS: DisturbanceName[] = [
  'summer-layer',
  'electrojet',
  'head-echoes',
  'aircraft',
  'scintillation',
  'other-radar',
];

export function disturbancesArgument(text: string, earlier: DisturbanceName[] = []): DisturbanceName[] {
  const names = listOf(text).flatMap((item) => {
    const matching = DISTURBANCE_NAMES.filter(
      (name) => item === name || item === 'everything' || (item === 'all' && !VISITORS.includes(name)),
    );
    if (matching.length > 0) return matching;
    throw new InvalidArgumentError(`"${item}" is not one of all, ${DISTURBANCE_NAMES.join(', ')}, everything.`);
  });
  return [...earlier, ...names];
}

/** Two values in the order given. One stands for both. */
export const pairArgument =
  (min: number, max: number) =>
  (text: string): [number, number] => {
    const values = text.split(':').map(numberArgument(min, max));
    if (values.length > 2) throw new InvalidArgumentError('Give one value, or two as in 15:30.');
    return [values[0], values[values.length - 1]];
  };

export const limitsArgument = (min: number, max: number) => (text: string) =>
  pairArgument(min, max)(text).sort((a, b) => a - b);

export type PointFlag = NonNullable<Scene['pointings']>[number];

export function pointArgument(text: string, earlier: PointFlag[] = []): PointFlag[] {
  const [at, azimuth, elevation, slew = '0', ...rest] = text.split(':');
  if (elevation === undefined || rest.length > 0) {
    throw new InvalidArgumentError('Write it as 5:180:30, for azimuth 180° and elevation 30° from 5 s on.');
  }
  const pointing = {
    atS: numberArgument(0)(at),
    azimuthDeg: numberArgument(-360, 720)(azimuth),
    elevationDeg: numberArgument(0, 180)(elevation),
    slewS: numberArgument(0)(slew),
  };
  return [...earlier, pointing].sort((a, b) => a.atS - b.atS);
}

export const carriersArgument = (text: string): number[] => listOf(text).map(numberArgument());

export interface ChangeFlag {
  readonly atS: number;
  readonly experiment: string;
}

export function changeArgument(text: string, earlier: ChangeFlag[] = []): ChangeFlag[] {
  const [, at, experiment] = /^([^:]+):(.+)$/.exec(text) ?? [];
  if (!experiment) throw new InvalidArgumentError('Write it as 5:tau2, for tau2 from 5 s on.');
  return [...earlier, { atS: numberArgument(0)(at), experiment }];
}
