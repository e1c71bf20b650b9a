import { BoardTuner } from './board-tuner.js';
import type { FrontendConfig } from './config.js';
import { openBoard } from './open.js';
import { type SoapyConfig, txChannelOf } from './soapy/config.js';
import { SoapyTuner } from './soapy/tuner.js';
import { systemErrorS } from './time-bound.js';
import { follow, type FollowedStream, type Surroundings } from './tuning/follower.js';
import type { TwinTurn } from './twin/board.js';

export type ReceiverConfig = FrontendConfig | SoapyConfig;

export interface ReceiverOptions extends Surroundings {
  /** In place of this computer's own answer. */
  readonly systemErrorS?: typeof systemErrorS;
  /** Loads a board's FPGA even if it runs, so that health can name the image. */
  readonly namesGateware?: boolean;
  /** What the twin's radar does. */
  readonly programme?: readonly TwinTurn[];
}

/** Opens a receiver of any kind, looks for the radar unless `follow` is off, and gives the first stream. */
export async function openReceiver(config: ReceiverConfig, options: ReceiverOptions): Promise<FollowedStream> {
  if (config.kind === 'soapy') {
    const tuner = await SoapyTuner.open(config, options.systemErrorS ?? systemErrorS, options);
    return follow(tuner, config, txChannelOf(config) === undefined, options);
  }
  const tuner = new BoardTuner(config, await openBoard(config, options.programme), options.log, options.namesGateware);
  return follow(tuner, config, config.tx_timing === 'power', options);
}
