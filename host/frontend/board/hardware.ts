import { accessSync, constants } from 'node:fs';
import { claim } from '../claim.js';
import { type FrontendConfig, spiHzOf } from '../config.js';
import { deviceError, loadPackage } from '../devices.js';
import type { LinkAddress } from '../link/link.js';
import { systemErrorS } from '../time-bound.js';
import type { Board, I2c } from './board.js';
import { openPins } from './gpio.js';

const SYNC_CHECK_MS = 30_000;

function checkDevice(path: string, remedyIfMissing: string): void {
  try {
    accessSync(path, constants.R_OK | constants.W_OK);
  } catch (error) {
    throw deviceError(error, path, `${remedyIfMissing} Without a board, use the source "twin".`);
  }
}

async function openI2c(busNumber: number): Promise<I2c & { close(): Promise<void> }> {
  // i2c-bus opens anything, and fails only at the first transfer.
  checkDevice(`/dev/i2c-${busNumber}`, 'Turn I2C on (dtparam=i2c_arm=on), load i2c-dev, and check i2c_bus.');
  const bus = await loadPackage<typeof import('i2c-bus')>('i2c-bus').openPromisified(busNumber);
  return {
    read: async (address, first, count) => (await bus.readI2cBlock(address, first, count, Buffer.alloc(count))).buffer,
    write: async (address, first, bytes) =>
      void (await bus.writeI2cBlock(address, first, bytes.length, Buffer.from(bytes))),
    close: () => bus.close(),
  };
}

export async function openHardware(config: FrontendConfig): Promise<Board> {
  const overSpi = config.kind === 'spi';
  const link: LinkAddress = overSpi
    ? { kind: 'spi', bus: config.spi_bus, device: config.spi_device, hz: spiHzOf(config) }
    : { kind: 'pcie', prefix: config.xdma };
  const path = overSpi ? `/dev/spidev${config.spi_bus}.${config.spi_device}` : `${config.xdma}_user`;
  checkDevice(
    path,
    overSpi
      ? 'Turn SPI on (dtparam=spi=on), and check spi_bus and spi_device.'
      : 'Load the xdma driver, see that lspci lists the card, and check the key xdma.',
  );

  const undo: (() => unknown)[] = [];
  const close = async (): Promise<void> => {
    for (const step of undo.splice(0).reverse()) await step();
  };
  try {
    // Two readers would each get half the frames.
    undo.push(await claim(path));
    const i2c = await openI2c(config.i2c_bus);
    undo.push(i2c.close);
    const pins = overSpi ? openPins(config) : null;
    undo.push(() => pins?.close());
    let errorS = await systemErrorS();
    const timer = setInterval(() => void systemErrorS().then((now) => (errorS = now)), SYNC_CHECK_MS);
    undo.push(() => clearInterval(timer));
    return { link, i2c, pins, gateware: null, systemErrorS: () => errorS ?? Infinity, close };
  } catch (error) {
    await close();
    throw error;
  }
}
