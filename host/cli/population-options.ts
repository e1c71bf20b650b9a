// What `flux`, `report` and `plan` share.
import { Option } from 'commander';
import { utcMsOf } from '../base/dates.js';
import { InputError } from '../base/errors.js';
import { SIZE_MODELS, type SizeModel } from '../campaign/flux/estimate.js';
import { readPopulation, type OrbitClass } from '../campaign/flux/population.js';
import { choiceOption } from './choice-option.js';

export interface PopulationFlags {
  readonly sizeModel: SizeModel;
  readonly population?: string;
  readonly populationEpoch?: string;
}

export const populationOptions = (): Option[] => [
  choiceOption('--size-model <model>', "true sizes: of spheres, or by NASA's model", SIZE_MODELS).default('sphere'),
  new Option('--population <file>', "orbits, sizes and numbers, as a CSV table or in MASTER's layout"),
  new Option('--population-epoch <time>', "the date of its nodes (default: the campaign's start)"),
];

export function chosenPopulation({ population, populationEpoch: epoch }: PopulationFlags): OrbitClass[] | null {
  if (population === undefined && epoch !== undefined)
    throw new InputError('--population-epoch is the date of a population', 'Give --population too.');
  if (population === undefined) return null;
  return readPopulation(population, epoch === undefined ? undefined : utcMsOf(epoch, '--population-epoch'));
}
