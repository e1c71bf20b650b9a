import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../base/errors.js';
import { packagePath } from '../base/paths.js';
import type { Pins } from './board/board.js';
import type { FrontendConfig } from './config.js';
import { Fault } from './fault.js';
import { readImage } from './image.js';
import type { ReaderThread } from './link/thread.js';
import { CONSTANTS, REGISTERS } from './registers.js';
import { cacheDir } from './twin/build.js';

export const PACKAGED_IMAGE = packagePath('firmware/build/shardwatch.bin');

const CLEARING_S = 1.5e-3;
/** The FPGA needs 49 clocks after the image to release its pins. */
const WAKING_BYTES = 13;

/** The twin accepts images that a board might not, so it keeps its own. */
export function lastGoodPath({ kind, gateware_dir }: FrontendConfig): string {
  if (kind === 'twin') return join(gateware_dir ?? cacheDir(), 'last-good-twin.bin');
  return join(gateware_dir ?? '/var/lib/shardwatch/gateware', 'last-good.bin');
}

/** This file is there if the last good image was the packaged one, so that an upgrade's image is to be tried first. */
export const followsPackagePath = (config: FrontendConfig): string => `${lastGoodPath(config)}.packaged`;

/** Throws unless the FPGA runs gateware that this driver knows. */
export async function verifyGateware(reader: ReaderThread): Promise<void> {
  let identity = 0;
  for (let tries = 0; tries < 3 && identity !== CONSTANTS.IDENTITY.value; tries++)
    identity = await reader.call('identity');
  if (identity !== CONSTANTS.IDENTITY.value)
    throw new Fault(
      'link',
      `The FPGA does not give Shardwatch's identity, but 0x${identity.toString(16).padStart(8, '0')}`,
      "Load Shardwatch's gateware, check the link's wires, and over SPI try a lower spi_mhz.",
    );
  const version = await reader.call('read', REGISTERS.VERSION.address).catch((error: unknown) => {
    throw new Fault('link', messageOf(error), 'Check MOSI, and that the ADC clock reaches the FPGA.');
  });
  if (version !== CONSTANTS.INTERFACE_VERSION.value)
    throw new Fault(
      'link',
      `The gateware has interface version ${version}, and this program needs ${CONSTANTS.INTERFACE_VERSION.value}`,
      'Load the image that came with this program: shardwatch flash.',
    );
}

/** iCE40 slave configuration. The select is a GPIO line, because spidev would lift its own between messages. */
export async function loadImage(reader: ReaderThread, pins: Pins, image: Uint8Array): Promise<void> {
  try {
    pins.drive('select', false);
    pins.drive('reset', false);
    await reader.call('pause', 1e-4);
    pins.drive('reset', true);
    if (pins.done())
      throw new Fault('link', 'CDONE stays high through a reset', 'Check the wires of reset_line and done_line.');
    await reader.call('pause', CLEARING_S);
    pins.drive('select', true);
    await reader.call('sendImage', new Uint8Array(1));
    pins.drive('select', false);
    await reader.call('sendImage', image);
  } finally {
    pins.drive('reset', true);
    pins.drive('select', true);
  }
  await reader.call('sendImage', new Uint8Array(WAKING_BYTES));
  if (!pins.done())
    throw new Fault(
      'link',
      'The FPGA did not accept the image: CDONE stays low',
      "Check the FPGA's supplies, the wires of select_line and done_line, and SCK on pin 15.",
    );
  await verifyGateware(reader);
}

/** Loads the last good image or the packaged one, and says which. */
export async function restoreGateware(
  config: FrontendConfig,
  reader: ReaderThread,
  pins: Pins,
  onFailedLoad: () => void,
): Promise<{ path: string; sha256: string }> {
  let failure: unknown = new Fault(
    'link',
    'The FPGA needs loading, and there is no image to load',
    'Build one with `npm run firmware`, then run `shardwatch flash`.',
  );
  const paths = [lastGoodPath(config), PACKAGED_IMAGE];
  if (existsSync(followsPackagePath(config))) paths.reverse();
  for (const path of paths.filter((candidate) => existsSync(candidate))) {
    try {
      const image = readImage(path);
      await loadImage(reader, pins, image);
      return { path, sha256: createHash('sha256').update(image).digest('hex') };
    } catch (error) {
      onFailedLoad();
      failure = error;
    }
  }
  throw failure;
}
