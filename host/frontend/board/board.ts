import type { LinkAddress } from '../link/link.js';

export interface I2c {
  read(address: number, first: number, count: number): Promise<Buffer>;
  write(address: number, first: number, bytes: readonly number[]): Promise<void>;
}

export interface Pins {
  drive(pin: 'reset' | 'select' | 'led', high: boolean): void;
  done(): boolean;
  onReady(listener: () => void): void;
}

/** What the main thread holds of a front end, real or simulated. */
export interface Board {
  readonly link: LinkAddress;
  readonly i2c: I2c;
  /** A PCIe card has none. */
  readonly pins: Pins | null;
  /** Names what the FPGA runs. The FPGA cannot say, so this is null until an image has been loaded. */
  gateware: string | null;
  /** What the system clock may be off by; Infinity if it follows no time server. */
  systemErrorS(): number;
  close(): Promise<void>;
}
