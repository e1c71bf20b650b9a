import { basename, dirname, join } from 'node:path';
import type { Timing } from '../../radar/timing.js';
import type { Board } from '../board/board.js';
import { crystalHzOf, type FrontendConfig, spiHzOf } from '../config.js';
import { loadTwinAddon, TWIN_PINS } from './addon.js';
import { builtTwin } from './build.js';

export interface TwinBoard extends Board {
  /** Changes the scene, or causes a fault. The names are in firmware/twin/board.cc. */
  set(settings: Readonly<Record<string, number>>): void;
  get(name: string): number;
}

const TAU2_TIMING = { period_s: 5580e-6, baud_s: 36e-6, bauds: 16 };

/** From `atS` of the twin's time on, its radar runs this experiment, whose IF2 is its distance from `loHz`. */
export interface TwinTurn {
  readonly atS: number;
  /** Null for a pause. */
  readonly experiment: Timing | null;
  readonly loHz: number;
}

/**
 * A simulated board. With no programme, its radar sends the configured carriers: one as manda does, several as tau2
 * does.
 */
export async function openTwin(config: FrontendConfig, programme: readonly TwinTurn[] = []): Promise<TwinBoard> {
  const addonPath = join(await builtTwin(), 'twin.node');
  const addon = loadTwinAddon(addonPath);
  const board = addon.open();
  const get = (name: string): number => addon.get(board, name);
  const set: TwinBoard['set'] = (settings) => {
    for (const [name, value] of Object.entries(settings)) addon.set(board, name, value);
  };
  const transfer = async (address: number, first: number, bytes: Buffer, writing: boolean): Promise<Buffer> => {
    if (!addon.i2c(board, address, first, bytes, Number(writing))) throw new Error('no acknowledgement');
    return bytes;
  };

  set({
    ...Object.fromEntries(config.if2_mhz.map((mhz, n) => [`if2_hz_${n}`, mhz * 1e6])),
    ...(config.if2_mhz.length > 1 ? TAU2_TIMING : {}),
    carriers: config.if2_mhz.length,
    lo_hz: config.lo_mhz * 1e6,
    crystal_hz: crystalHzOf(config) ?? 0,
    inverted: Number(config.if2_inverted),
    tx_active_low: Number(config.tx_active_low),
  });
  const turns = programme.toSorted((a, b) => a.atS - b.atS);
  if (turns.length > 0 && turns.every(({ experiment }) => !experiment)) set({ transmission: 0 });
  turns.forEach(({ atS, experiment, loHz }, n) => {
    if (!experiment) return;
    const spanS = [atS, turns[n + 1]?.atS ?? Infinity, experiment.cycle_us / 1e6];
    for (const pulse of experiment.pulses) {
      const if2Hz = Math.abs(experiment.centre_frequency_hz + pulse.carrier_hz - loHz);
      addon.addTrain(board, ...spanS, pulse.start_us / 1e6, pulse.baud_us / 1e6, pulse.bauds, if2Hz);
    }
  });
  const zeroUtcNs = BigInt(Math.floor(Date.now() / 1000)) * 1_000_000_000n - BigInt(Math.round(get('pps_s') * 1e9));
  return {
    link: { kind: 'twin', addonPath, board, hz: spiHzOf(config), zeroUtcNs },
    gateware: basename(dirname(addonPath)),
    i2c: {
      read: (address, first, count) => transfer(address, first, Buffer.alloc(count), false),
      write: async (address, first, bytes) => void (await transfer(address, first, Buffer.from(bytes), true)),
    },
    pins: {
      drive: (pin, high) => addon.drive(board, TWIN_PINS[pin], Number(high)),
      done: () => addon.level(board, TWIN_PINS.done) === 1,
      // The twin waits for its reader, which therefore never oversleeps.
      onReady: () => {},
    },
    systemErrorS: () => (get('system_synchronised') ? get('system_error_s') : Infinity),
    close: async () => addon.close(board),
    set,
    get,
  };
}
