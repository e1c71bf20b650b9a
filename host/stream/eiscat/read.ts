import { basename } from 'node:path';
import { InputError } from '../../base/errors.js';
import { firstPassing } from '../../base/numbers.js';
import { groupIntoParts, sameTuning, tuningWords, type Stretch, type Tuning } from '../parts.js';
import type { ReaderOptions } from '../recording.js';
import { parseColumn, sampleTypeName } from '../sample-type.js';
import type { Channel, StoredRecording } from '../stored.js';
import { DumpReader, pieceBuffers, type Dump } from './dumps.js';
import { experimentOf, RateFinder, samplesOf } from './rate.js';
import { placeDumps, type PlacedDump } from './timeline.js';

/** A dump, with the fullest of those since sampling began, which describes them all. */
interface Rated extends Stretch {
  readonly dump: PlacedDump;
  readonly model: { readonly path: string; readonly dump: Dump };
}

interface Slot {
  readonly dump: PlacedDump;
  readonly firstSample: number;
  readonly samples: number;
}

function noStream(path: string, dump: Dump): InputError {
  const holds = dump.raw?.complex
    ? `its d_raw has ${samplesOf(dump)} samples for ${dump.parameters.durationS} s, so it holds only transmission samples or short windows, not the stream of echoes`
    : 'it has no complex d_raw with the raw samples, or is truncated before it';
  return new InputError(
    `${path} has nothing to scan: ${holds}`,
    'Use the dumps of a debris experiment, such as leo_bpark; or give --sample-rate if this is a short file.',
  );
}

function layOut(dumps: readonly PlacedDump[], rateHz: number, options: ReaderOptions): Slot[] {
  const slots: Slot[] = [];
  const [first] = dumps;
  for (const dump of dumps) {
    const samples = Math.round(dump.durationS * rateHz);
    const firstSample =
      Math.round((dump.originS - first.originS - first.slot * first.durationS) * rateHz) + dump.slot * samples;
    const last = slots.at(-1);
    const missing = last ? firstSample - last.firstSample - last.samples : 0;
    if (last && firstSample <= last.firstSample) {
      options.warn(`${dump.path} is left out: it has the same time as ${basename(last.dump.path)}.`);
      continue;
    }
    if (last && missing < 0) slots[slots.length - 1] = { ...last, samples: last.samples + missing };
    slots.push({ dump, firstSample, samples });
  }
  return slots;
}

/** `check` throws for a dump that turns out not to belong to the part. */
function dumpChannel(
  slots: readonly Slot[],
  reader: DumpReader,
  check: (dump: PlacedDump, found: Dump) => Promise<void>,
  options: ReaderOptions,
): Channel {
  return {
    async *pieces(fromSample, toSample) {
      const buffers = pieceBuffers();
      for (const { dump, firstSample, samples } of slots) {
        let at = Math.max(0, fromSample - firstSample);
        const end = Math.min(samples, toSample - firstSample);
        if (at >= end) continue;
        try {
          const found = await reader.describe(dump.path, ['d_parbl', 'd_raw']);
          if (Math.abs(found.parameters.endS - dump.parameters.endS) > dump.durationS / 2) {
            throw new InputError(`The time in ${dump.path} is not that of its name`, 'Scan it by itself.');
          }
          await check(dump, found);
          dump.parameters = found.parameters;
          if (samplesOf(found) > samples)
            options.warn(`${dump.path} has ${samplesOf(found)} samples where ${samples} fit. The rest are left out.`);
          const stored = Math.min(end, samplesOf(found));
          while (found.raw && at < stored) {
            const values = await reader.samples(dump.path, found.raw, at, stored - at, buffers);
            if (values.length === 0) break;
            yield { firstSample: firstSample + at, values };
            at += values.length / 2;
          }
          if (at < end && at < samplesOf(found))
            options.warn(`${dump.path} is truncated or damaged. The rest of it is a gap.`);
          else if (at < end)
            options.warn(`${dump.path} is short: it has ${samplesOf(found)} of ${samples} samples. The rest is a gap.`);
        } catch (error) {
          if (!(error instanceof InputError) || slots.length === 1) throw error;
          options.warn(`${error.message} It is a gap.`);
        }
      }
    },
  };
}

const startOf = ({ originS, slot, durationS }: PlacedDump): bigint =>
  1000n * (BigInt(Math.round(originS * 1e6)) + BigInt(slot) * BigInt(Math.round(durationS * 1e6)));

/** Dumps that hold no stream get no rate. */
async function rated(dumps: readonly PlacedDump[], rates: RateFinder, options: ReaderOptions): Promise<Rated[]> {
  const sessions = new Map<string, PlacedDump[]>();
  for (const dump of dumps) {
    const key = `${dump.originS} ${dump.durationS}`;
    if (!sessions.get(key)?.push(dump)) sessions.set(key, [dump]);
  }
  const all: Rated[] = [];
  const failures: InputError[] = [];
  let usual: { path: string; rateHz: number; durationS: number } | undefined;
  for (const session of sessions.values()) {
    const { durationS } = session[0];
    // A damaged file may claim any length, so the first few of the fullest are tried.
    const fullest = session.filter(({ byName }) => !byName).sort((a, b) => b.samples - a.samples);
    let model: (Rated['model'] & { rateHz?: number }) | undefined;
    for (const { path } of fullest.slice(0, 3)) {
      try {
        const found = { path, ...(await rates.own(path)) };
        if (!model || found.rateHz) model = found;
        if (model.rateHz) break;
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        failures.push(error);
      }
    }
    if (model?.rateHz) usual = { path: model.path, rateHz: model.rateHz, durationS };
    else if (usual?.durationS !== durationS) usual = undefined;
    if (!model) continue;
    let rateHz = usual?.rateHz;
    for (const dump of session) {
      if (usual && !dump.byName)
        rateHz = await rates.beside(dump.path, dump.samples, durationS, usual.path, usual.rateHz).catch((error) => {
          // A damaged dump is told of when the scan reaches it.
          if (error instanceof InputError) return rateHz;
          throw error;
        });
      const fromS = Number(startOf(dump) - startOf(dumps[0])) / 1e9;
      // A dump that does not say is taken to be like the one before.
      const { frequencyHz = all.at(-1)?.tuning.centreFrequencyHz, site = all.at(-1)?.tuning.site } = dump.parameters;
      const tuning = { centreFrequencyHz: frequencyHz, site, sampleRateHz: rateHz };
      all.push({ dump, model, fromS, toS: fromS + durationS, tuning });
    }
  }
  if (all.length === 0) throw failures[0];
  if (all.length < dumps.length) for (const error of failures) options.warn(`${error.message} It is left out.`);
  const ratesHz = new Set(all.flatMap(({ tuning }) => tuning.sampleRateHz ?? []));
  const given = ({ tuning, model }: Rated): number | undefined =>
    samplesOf(model.dump) > 0 && (ratesHz.size < 2 || !tuning.sampleRateHz) ? options.sampleRateHz : undefined;
  return all
    .map((each) => ({ ...each, tuning: { ...each.tuning, sampleRateHz: given(each) ?? each.tuning.sampleRateHz } }))
    .sort((a, b) => a.fromS - b.fromS);
}

function describePart(
  name: string,
  members: readonly Rated[],
  reader: DumpReader,
  rates: RateFinder,
  options: ReaderOptions,
): StoredRecording {
  const [{ dump: first, model, tuning }] = members;
  const { sampleRateHz } = tuning;
  const dumps = members.map(({ dump }) => dump);
  const slots = sampleRateHz === undefined ? [] : layOut(dumps, sampleRateHz, options);
  const last = slots.at(-1);
  if (last && first.parameters.originS === undefined) {
    options.warn(
      `${name} does not say exactly when sampling began, so its times rest on the inexact end of its first dump.`,
    );
  }
  const check = async ({ path, byName, durationS, samples }: PlacedDump, found: Dump): Promise<void> => {
    if (!byName || sampleRateHz === undefined) return;
    const { frequencyHz = tuning.centreFrequencyHz, site = tuning.site } = found.parameters;
    const rateHz =
      samplesOf(found) === samples
        ? sampleRateHz
        : await rates.beside(path, samplesOf(found), durationS, first.path, sampleRateHz);
    const own: Tuning = { centreFrequencyHz: frequencyHz, site, sampleRateHz: rateHz };
    if (!sameTuning(own, tuning))
      throw new InputError(`${path} is at ${tuningWords(own)}, unlike the dumps around it`, 'Scan it by itself.');
  };
  const { raw, experimentInfo, matrices } = model.dump;
  return {
    format: 'EISCAT dumps',
    name,
    sampleType: raw ? sampleTypeName({ ...raw.type, complex: raw.complex }) : 'none',
    ...tuning,
    startUtcNs: startOf(first),
    lengthSamples: last ? last.firstSample + last.samples : samplesOf(model.dump),
    echo: last ? dumpChannel(slots, reader, check, options) : noStream(model.path, model.dump),
    experiment: experimentOf(model.dump),
    details: {
      dumps: `${dumps.length} of ${first.durationS} s`,
      description: experimentInfo,
      matrices: matrices.map(({ name, rows, columns }) => `${name} ${rows}×${columns}`).join(', '),
    },
    conditionsAt: (sample) =>
      (slots[firstPassing(slots, ({ firstSample }) => firstSample > sample) - 1]?.dump ?? first).parameters.conditions,
    close: () => reader.close(),
  };
}

async function describeDumps(
  name: string,
  paths: readonly string[],
  reader: DumpReader,
  options: ReaderOptions,
): Promise<StoredRecording[]> {
  for (const choice of [options.channel, options.txChannel]) parseColumn(choice ?? '0', 1, name);
  const damage: InputError[] = [];
  const dumps = await placeDumps(paths, reader, (error) => damage.push(error));
  if (dumps.length === 0) throw damage[0];
  for (const error of damage) options.warn(`${error.message} It is left out.`);
  const rates = new RateFinder(reader, options);
  const stretches = await rated(dumps, rates, options);
  stretches.forEach(({ fromS, dump }, k) => {
    const missingS = k === 0 ? 0 : +(fromS - stretches[k - 1].toS).toFixed(6);
    if (missingS > 0)
      options.warn(`${+missingS.toFixed(3)} s of dumps are missing before ${dump.path}. That is a gap.`);
  });
  return groupIntoParts(stretches, name, options).map((members) => ({
    ...describePart(name, members, reader, rates, options),
    offsetNs: startOf(members[0].dump) - startOf(dumps[0]),
  }));
}

/** `paths` are sorted by folder and name. */
export async function openDumps(
  name: string,
  paths: readonly string[],
  options: ReaderOptions,
): Promise<StoredRecording[]> {
  const reader = new DumpReader();
  const unpacked = new Set(paths);
  try {
    return await describeDumps(
      name,
      paths.filter((path) => !(path.endsWith('.bz2') && unpacked.has(path.slice(0, -4)))),
      reader,
      options,
    );
  } catch (error) {
    await reader.close();
    throw error;
  }
}
