// The host's side of native/soapy/main.cc.
import { type ChildProcess, spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { InputError } from '../../base/errors.js';
import { packagePath } from '../../base/paths.js';

const ANSWER_S = 10;
/** A USRP may load its FPGA as it is opened, and an X3x0 waits 30 s for a reference before it refuses. */
const SLOW_CALLS = /StrArgs$|^set(Clock|Time)Source$/;
const OPENING_S = 60;
const SAMPLES_S = 5;
const CLOSING_MS = 2000;
const HEADER_BYTES = 32;
const NO_TIME = -(2n ** 63n);
const KEPT_TEXT = 400;

export interface Packet {
  readonly run: number;
  /** Samples missing before these; null if some are, and nobody knows how many. */
  readonly gap: number | null;
  /** Both of the first sample. By the system's clock it is the latest that it can have been taken. */
  readonly deviceNs: bigint | null;
  readonly systemNs: bigint;
  /** Valid until the next packet. Empty if the stream has failed. */
  readonly iq: Int16Array;
}

/** The driver refused one call, and may well take the next. */
export class Refusal extends Error {
  override readonly name = 'Refusal';
}

/** For what a device may lack. A driver that has crashed or hung still throws. */
export function unlessRefused<Value>(fallback: Value): (error: unknown) => Value {
  return (error) => {
    if (error instanceof Refusal) return fallback;
    throw error;
  };
}

export class DriverProcess {
  readonly exited: Promise<void>;
  private readonly child: ChildProcess;
  private readonly chunks: AsyncIterator<Buffer>;
  private chunk: Buffer = Buffer.alloc(0);
  private samples = new Int16Array();
  private readonly pending: ((answer: { value?: unknown; error?: string }) => void)[] = [];
  private readonly failed = new AbortController();
  private lastWords = '';

  /** `onText` gets what the driver prints. */
  constructor(onText: (text: string) => void = () => {}) {
    const path = packagePath(`native/build/${process.arch}/soapy-reader`);
    if (!existsSync(path)) throw new InputError(`There is no ${path}`, 'Build it with `npm run build`.');
    const child = (this.child = spawn(path, { stdio: ['pipe', 'pipe', 'pipe', 'pipe', 'pipe'] }));
    const [stdin, stdout, stderr, answers, samples] = child.stdio as Readable[];
    for (const pipe of [stdin, stdout, stderr, answers, samples]) pipe.on('error', () => {});
    for (const pipe of [stdout, stderr])
      pipe.on('data', (bytes: Buffer) => {
        // eslint-disable-next-line no-control-regex -- SoapySDR colours its log
        const text = bytes.toString().replace(/\x1b\[[\d;]*m/g, '');
        this.lastWords = (this.lastWords + text).slice(-KEPT_TEXT);
        onText(text.trim().slice(-KEPT_TEXT));
      });
    createInterface(answers)
      .on('line', (line) => this.pending.shift()?.(JSON.parse(line)))
      .on('error', () => {});
    this.chunks = samples[Symbol.asyncIterator]();
    this.exited = new Promise((resolve) => {
      child.on('error', (error) => resolve(this.fail(`The driver's process did not start: ${error.message}`)));
      child.on('exit', (status, signal) => {
        const how = signal ? `crashed with ${signal}` : `exited with status ${status}`;
        const words = this.lastWords.trim().split('\n').at(-1);
        resolve(this.fail(`The SoapySDR driver ${how}${words ? `, after saying: ${words}` : ''}`));
      });
    });
  }

  /** One of the calls in native/soapy/main.cc. */
  async call<Value = null>(name: string, ...words: (string | number | bigint)[]): Promise<Value> {
    const answer = new Promise<{ value?: unknown; error?: string }>((resolve) => this.pending.push(resolve));
    this.child.stdin?.write(`${[name, ...words].join('\t')}\n`);
    const limitS = SLOW_CALLS.test(name) ? OPENING_S : ANSWER_S;
    const { value, error } = await this.within(limitS, answer, `The SoapySDR driver hangs in ${name}`);
    if (error === 'no library')
      throw new InputError(
        'The SoapySDR library is not installed',
        "Install it with your receiver's driver: sudo apt-get install --no-install-recommends soapysdr0.8-module-uhd",
      );
    if (error !== undefined) throw new Refusal(error.trim());
    return value as Value;
  }

  packet(): Promise<Packet> {
    return this.within(SAMPLES_S, this.read(), `The receiver has sent nothing for ${SAMPLES_S} s`);
  }

  /** Lets the driver close its device, unless it hangs. */
  async close(): Promise<void> {
    this.failed.abort(new Error('The receiver has been closed'));
    this.child.stdin?.end();
    const timer = setTimeout(() => this.child.kill('SIGKILL'), CLOSING_MS);
    await this.exited;
    clearTimeout(timer);
    for (const pipe of this.child.stdio) pipe?.destroy();
  }

  private fail(reason: string): void {
    this.failed.abort(new Error(reason));
  }

  /** Ends with the first failure, which a wait that is too long becomes. */
  private within<Value>(limitS: number, work: Promise<Value>, otherwise: string): Promise<Value> {
    const { signal } = this.failed;
    return new Promise((resolve, reject) => {
      // After a long hold-up of this thread, what is already here gets its turn first.
      let timer = setTimeout(() => (timer = setTimeout(() => this.fail(otherwise), 500)), 1000 * limitS);
      const settle = (finish: () => void): void => {
        clearTimeout(timer);
        signal.removeEventListener('abort', abort);
        finish();
      };
      const abort = (): void => settle(() => reject(signal.reason));
      signal.addEventListener('abort', abort);
      // A pipe breaks just before the exit that explains it.
      work.then((value) => settle(() => resolve(value))).catch(() => {});
      if (signal.aborted) abort();
    });
  }

  private async read(): Promise<Packet> {
    const header = Buffer.alloc(HEADER_BYTES);
    await this.fill(header);
    const values = 2 * header.readInt32LE(4);
    if (this.samples.length < values) this.samples = new Int16Array(2 * values);
    await this.fill(new Uint8Array(this.samples.buffer, 0, 2 * values));
    const [gap, deviceNs, systemNs] = [8, 16, 24].map((at) => header.readBigInt64LE(at));
    return {
      run: header.readInt32LE(0),
      gap: gap < 0n ? null : Number(gap),
      deviceNs: deviceNs === NO_TIME ? null : deviceNs,
      systemNs,
      iq: this.samples.subarray(0, values),
    };
  }

  private async fill(bytes: Uint8Array): Promise<void> {
    for (let at = 0; at < bytes.length;) {
      if (this.chunk.length === 0) {
        const { value, done } = await this.chunks.next();
        if (done) throw new Error('The pipe has ended');
        this.chunk = value;
      }
      const copied = this.chunk.copy(bytes, at);
      this.chunk = this.chunk.subarray(copied);
      at += copied;
    }
  }
}

export interface FoundDevice {
  /** For the key `device`. */
  readonly device: string;
  readonly label: string;
}

/** The devices that the installed drivers find. Some of them search the network. */
export async function listDevices(): Promise<FoundDevice[]> {
  const driver = new DriverProcess();
  const found = await driver.call<Record<string, string>[]>('enumerateStrArgs', '').finally(() => driver.close());
  return found.map(({ label = '', driver, ...rest }) => {
    // These name one device; the rest only describe it, and some drivers would not take them back.
    const naming = Object.entries(rest).filter(([key, value]) => value && /^(addr|serial|remote|resource)$/.test(key));
    const pairs = naming.length > 0 ? naming : Object.entries(rest).filter(([, value]) => /^[^,\p{Cc}]+$/u.test(value));
    return { device: [['driver', driver], ...pairs].map((pair) => pair.join('=')).join(','), label };
  });
}
