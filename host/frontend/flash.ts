import { createHash } from 'node:crypto';
import { mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { InputError, messageOf } from '../base/errors.js';
import type { Board } from './board/board.js';
import { SampleClock } from './board/chips.js';
import { crystalHzOf, type FrontendConfig, planOf } from './config.js';
import { followsPackagePath, lastGoodPath, loadImage, PACKAGED_IMAGE, restoreGateware } from './gateware.js';
import { FrameRing } from './link/ring.js';
import { ReaderThread } from './link/thread.js';

export interface FlashResult {
  readonly sha256: string;
  /** Why the image is not running; null if it is. */
  readonly failure: string | null;
  /** The file that the FPGA now runs; null if nothing would load. */
  readonly running: string | null;
  readonly failedLoads: number;
}

/** Loads a checked image. It becomes the last good one only once it has answered; otherwise the one before returns. */
export async function flash(config: FrontendConfig, board: Board, image: Buffer): Promise<FlashResult> {
  const { pins } = board;
  if (!pins) throw new Error('This front end has no configuration pins');
  const sha256 = createHash('sha256').update(image).digest('hex');
  const lastGood = lastGoodPath(config);
  const candidate = `${lastGood}.new`;
  // Written first: an image that cannot be kept would be gone after the next power cut.
  try {
    await mkdir(dirname(lastGood), { recursive: true });
    await writeFile(candidate, image, { flush: true });
  } catch (error) {
    throw new InputError(
      `The image cannot be kept in ${dirname(lastGood)} (${messageOf(error)})`,
      'Run as the user shardwatch or as root, or set gateware_dir.',
    );
  }

  let reader: ReaderThread | undefined;
  try {
    reader = await ReaderThread.open(board.link, FrameRing.create(1));
    // The registers need a clock, though not a locked one.
    await new SampleClock(board.i2c, config.clock_address, crystalHzOf(config)).program(planOf(config).adcRateHz);
    try {
      await loadImage(reader, pins, image);
    } catch (error) {
      let failedLoads = 1;
      const restored = await restoreGateware(config, reader, pins, () => failedLoads++).catch(() => null);
      return { sha256, failure: messageOf(error), running: restored?.path ?? null, failedLoads };
    }
    await rename(candidate, lastGood);
    const packaged = await readFile(PACKAGED_IMAGE).catch(() => null);
    if (packaged?.equals(image)) await writeFile(followsPackagePath(config), '');
    else await rm(followsPackagePath(config), { force: true });
    return { sha256, failure: null, running: lastGood, failedLoads: 0 };
  } finally {
    await reader?.close();
    await rm(candidate, { force: true });
  }
}
