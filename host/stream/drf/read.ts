import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { InputError } from '../../base/errors.js';
import { isFolder, listFolder, someOf } from '../files.js';
import { siteOfTag } from '../known.js';
import { DRF_FILE, DRF_SUBFOLDER } from '../names.js';
import { groupIntoParts, sliceOf } from '../parts.js';
import { pointing, type ReaderOptions } from '../recording.js';
import { parseColumn, realValued, sampleTypeName } from '../sample-type.js';
import type { Channel, StoredRecording } from '../stored.js';
import { DrfChannel, listChannel, splitByForm, type DrfFile } from './channel.js';
import { rateOf, withHdf5 } from './hdf5.js';
import { readExperimentIni, type ExperimentIni } from './ini.js';
import { MetadataChannel, ROUGH_S } from './metadata.js';

const TX_NAME = /(^|[-_])tx([-_\d]|$)|transmi/i;

function isChannel(folder: string): boolean {
  const names = isFolder(folder) ? listFolder(folder) : [];
  const subfolder = names.find((name) => DRF_SUBFOLDER.test(name) && isFolder(join(folder, name)));
  if (names.includes('drf_properties.h5')) return true;
  return subfolder !== undefined && listFolder(join(folder, subfolder)).some((name) => DRF_FILE.test(name));
}

interface Choice {
  readonly name: string;
  readonly subchannel?: string;
}

/** `NAME`, `NAME:SUBCHANNEL`, or a subchannel of `usual`. */
function choose(text: string, names: readonly string[], usual: string, top: string): Choice {
  const find = (wanted: string): string | undefined =>
    names.find((name) => name === wanted) ?? names.find((name) => name.toLowerCase() === wanted.toLowerCase());
  const parts = /^(?:(.*):)?(\d+)$/.exec(text);
  const name = find(text) ?? (parts ? find(parts[1] || usual) : undefined);
  if (name === undefined) {
    throw new InputError(
      `${top} has no channel ${JSON.stringify(text)}`,
      `Give --channel or --tx-channel one of: ${someOf(names)}.`,
    );
  }
  return { name, subchannel: find(text) ? undefined : parts?.[2] };
}

function chooseChannels(
  top: string,
  given: string | undefined,
  ini: ExperimentIni,
  options: ReaderOptions,
): { names: string[]; echo: Choice; tx: Choice } {
  const names = listFolder(top).filter((name) => name !== 'pointing' && isChannel(join(top, name)));
  if (names.length === 0) throw new InputError(`${top} holds no Digital RF channel`, 'Check that it was copied whole.');
  const receivers = names.filter((name) => !TX_NAME.test(name));
  const usual = given ?? ini.rxChannel ?? receivers[0] ?? names[0];
  const echo = choose(options.channel ?? usual, names, usual, top);
  if (receivers.length > 1 && (options.channel ?? given ?? ini.rxChannel) === undefined) {
    options.warn(`${top} has the channels ${someOf(names)}, and ${echo.name} is read. Use --channel for another.`);
  }
  const shared = ini.txChannel !== undefined && ini.txChannel === ini.rxChannel;
  const txName =
    options.txChannel ?? (shared ? undefined : (ini.txChannel ?? names.find((name) => TX_NAME.test(name))));
  const tx = txName === undefined ? echo : choose(txName, names, echo.name, top);
  return { names, echo, tx: tx.name === echo.name && tx.subchannel === undefined ? echo : tx };
}

function channelRate(channel: DrfChannel, ini: ExperimentIni): { numerator: number; denominator: number } {
  const properties = join(channel.folder, 'drf_properties.h5');
  const rate = channel.first.rate ?? (existsSync(properties) ? withHdf5(properties, rateOf) : undefined);
  if (rate) return rate;
  if (ini.sampleRateHz) return { numerator: ini.sampleRateHz, denominator: 1 };
  throw new InputError(
    `The Digital RF channel ${channel.folder} gives no sample rate`,
    'Restore its drf_properties.h5.',
  );
}

/** The letter after an experiment's version is EISCAT's own word. A channel is named by the converter's table. */
function siteOf({ name, version = '' }: ExperimentIni, channel: string): string | undefined {
  // hardtarget's simulator names its channel as it likes.
  if (!name?.toLowerCase().startsWith('leo')) return undefined;
  const [named, letter] = [siteOfTag(channel), /^[\d.]+([uvl])$/i.exec(version)?.[1].toLowerCase()];
  if (letter === 'l') return named?.startsWith('svalbard') ? named : undefined;
  return letter && named ? siteOfTag(`${letter}hf`) : named;
}

/** Parts at the frequencies that the channel's metadata gives for its times. */
function splitByFrequency(
  whole: StoredRecording,
  channel: DrfChannel,
  column: number,
  options: ReaderOptions,
): StoredRecording[] {
  const [rateHz, lengthSamples, startS] = [
    whole.sampleRateHz ?? NaN,
    whole.lengthSamples ?? 0,
    Number(whole.startUtcNs) / 1e9,
  ];
  const metadata = new MetadataChannel(join(channel.folder, 'metadata'), ['center_frequencies'], options);
  const frequencyOf = (fields?: readonly number[][]): number | undefined => fields?.[0][column] ?? fields?.[0][0];
  const changes = [{ sample: 0, hz: frequencyOf(metadata.at(startS)) }];
  for (const { timeS, fields } of metadata.between(startS, startS + lengthSamples / rateHz)) {
    const hz = frequencyOf(fields);
    if (hz && hz !== changes[changes.length - 1].hz)
      changes.push({ sample: Math.round((timeS - startS) * rateHz), hz });
  }
  if (changes.length === 1) {
    const [statedHz, tunedHz] = [whole.centreFrequencyHz, changes[0].hz];
    if (statedHz && tunedHz && Math.abs(tunedHz / statedHz - 1) > 1e-6 && options.centreFrequencyHz === undefined)
      options.warn(
        `The metadata of ${channel.folder} gives ${tunedHz / 1e6} MHz, but metadata.ini's ${statedHz / 1e6} MHz is taken. Use --frequency-mhz for another.`,
      );
    return [{ ...whole, centreFrequencyHz: statedHz ?? tunedHz }];
  }
  const stretches = changes.flatMap(({ sample, hz }, k) => {
    const span = [sample, changes[k + 1]?.sample ?? lengthSamples] as const;
    const [fromS, toS] = span.map((each) => each / rateHz);
    return toS > fromS ? { span, fromS, toS, tuning: { centreFrequencyHz: hz } } : [];
  });
  return groupIntoParts(stretches, whole.name, options).map((members) => ({
    ...sliceOf(
      whole,
      rateHz,
      members.map(({ span }) => span),
    ),
    ...members[0].tuning,
  }));
}

interface Layout extends ReturnType<typeof chooseChannels> {
  readonly top: string;
  readonly name: string;
  readonly iniName?: string;
  readonly ini: ExperimentIni;
}

/** `folder` is a recording's top folder or one of its channels. `within` narrows it to a subfolder or a file. */
export function openDigitalRf(folder: string, options: ReaderOptions, within?: string): StoredRecording[] {
  const given = isChannel(folder) ? basename(folder) : undefined;
  const top = given === undefined ? folder : dirname(folder);
  const iniName = listFolder(top).find((name) => name.toLowerCase() === 'metadata.ini');
  const ini = iniName === undefined ? {} : readExperimentIni(join(top, iniName), options);
  const name = given === undefined || iniName !== undefined ? basename(top) : given;
  const layout = { top, name, iniName, ini, ...chooseChannels(top, given, ini, options) };
  const { echo } = layout;
  const groups = splitByForm(listChannel(join(top, echo.name), echo.name === given ? within : undefined));
  const parts = groups.flatMap((files, k) => {
    const channel = new DrfChannel(join(top, echo.name), files, options);
    const isBeside = ({ startS }: DrfFile): boolean =>
      (k === 0 || startS >= files[0].startS) && startS < (groups[k + 1]?.[0].startS ?? Infinity);
    const whole = describeChannel(channel, layout, isBeside, options);
    return splitByFrequency(whole, channel, Number(echo.subchannel ?? 0), options);
  });
  // --sample-rate stretches the time between parts as it does that within them.
  const stretch =
    groups.length > 1 ? 1 : (parts[0].sampleRateHz ?? 1) / (options.sampleRateHz ?? parts[0].sampleRateHz ?? 1);
  const firstNs = (parts[0].startUtcNs ?? 0n) - (parts[0].offsetNs ?? 0n);
  return parts.map((part) => {
    const offsetNs = BigInt(Math.round(Number((part.startUtcNs ?? 0n) - firstNs) * stretch));
    return { ...part, offsetNs, startUtcNs: firstNs + offsetNs };
  });
}

/** `isBeside` picks the files of a separate transmission channel that go with these. */
function describeChannel(
  channel: DrfChannel,
  { top, name, iniName, ini, names, echo, tx }: Layout,
  isBeside: (file: DrfFile) => boolean,
  options: ReaderOptions,
): StoredRecording {
  const { numerator, denominator } = channelRate(channel, ini);
  const sampleRateHz = numerator / denominator;
  if (ini.sampleRateHz && Math.abs(ini.sampleRateHz / sampleRateHz - 1) > 1e-5) {
    options.warn(
      `${iniName} gives a sample rate of ${ini.sampleRateHz} Hz, but the channel's own ${sampleRateHz} Hz is taken.`,
    );
  }
  const subchannelOf = (source: DrfChannel, { subchannel }: Choice): Channel | InputError => {
    const { type, columns } = source.first;
    if (!type.complex) return realValued(source.folder, type);
    const rate = channelRate(source, ini);
    if (rate.numerator / rate.denominator !== sampleRateHz) {
      return new InputError(`The channels ${source.name} and ${channel.name} differ in sample rate`, 'Choose others.');
    }
    if (columns > 1 && subchannel === undefined) {
      options.warn(
        `${source.folder} has ${columns} subchannels, and number 0 is read. Give ${source.name}:1 as the channel for the next.`,
      );
    }
    return source.subchannel(parseColumn(subchannel ?? '0', columns, source.folder), channel.firstIndex, sampleRateHz);
  };
  const separate = tx.name !== echo.name || Number(tx.subchannel ?? 0) !== Number(echo.subchannel ?? 0);
  const transmission = separate
    ? subchannelOf(
        tx.name === echo.name
          ? channel
          : new DrfChannel(join(top, tx.name), listChannel(join(top, tx.name)).filter(isBeside), options),
        tx,
      )
    : undefined;

  const thousandths = (value: number): bigint => BigInt(Math.max(1, Math.round(1000 * value)));
  const startUtcNs = (channel.firstIndex * thousandths(denominator) * 1_000_000_000n) / thousandths(numerator);
  const startS = Number(startUtcNs) / 1e9;
  const isExact = ini.startS !== undefined && !ini.startIsRough;
  const fill = !isExact && (ini.timing || ini.startS) && channel.first.type.complex ? channel.leadingFill() : 0;
  const originSample = isExact ? Math.round(ini.startS * sampleRateHz - Number(channel.firstIndex)) : fill;
  // The first true sample is the exact start, unless the files that began the recording are gone.
  const trueStartS = startS + fill / sampleRateHz;
  const alignS = !isExact && Math.abs(trueStartS - (ini.startS ?? NaN)) < ROUGH_S / 2 ? trueStartS : ini.startS;
  const pointings = new MetadataChannel(join(top, 'pointing'), ['azimuth', 'elevation'], options, alignS);
  return {
    format: iniName === undefined ? 'Digital RF' : "Digital RF with hardtarget's metadata",
    name,
    sampleType: sampleTypeName(channel.first.type),
    sampleRateHz,
    centreFrequencyHz: ini.frequencyHz,
    startUtcNs,
    lengthSamples: Number(channel.endIndex - channel.firstIndex),
    echo: transmission instanceof InputError ? transmission : subchannelOf(channel, echo),
    transmission: transmission instanceof InputError ? undefined : transmission,
    timing: ini.timing && { ...ini.timing, originSample },
    // hardtarget's simulator gives a receding target a positive shift. The converters copy the dumps' samples.
    mirrored: iniName !== undefined && !ini.name?.toLowerCase().startsWith('leo'),
    site: siteOf(ini, echo.name),
    experiment: ini.name,
    details: {
      channels: names.join(', '),
      echo_channel: echo.name,
      tx_channel: separate ? [tx.name, tx.subchannel].filter(Boolean).join(':') : undefined,
      subchannels: String(channel.first.columns),
      files: `${channel.files.length}${channel.first.compressed ? ', compressed' : ''}`,
    },
    conditionsAt(sample) {
      const fields = pointings.at(startS + sample / sampleRateHz);
      return fields ? pointing(fields[0][0], fields[1][0]) : {};
    },
  };
}
