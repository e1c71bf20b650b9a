import type { RadarEvent } from '../../measure/types.js';
import type { Scene } from '../../simulate/scene.js';
import { sceneTruth, type Truth } from '../../simulate/truth.js';

/** An event is the true crossing's if it lies this near, allowing for the target's motion. */
const MATCH = { s: 1.5, km: 3 };
/** A crossing is called missed once the search is this far past it. */
const MISSED_AFTER_S = 5;
const WIDTHS = [7, 12, 10, 13, 7, 12];

const print = (...lines: string[]): void => void process.stdout.write(`${lines.join('\n')}\n`);
const cells = (...texts: string[]): string =>
  texts.map((text, i) => (i < 2 ? text.padEnd(WIDTHS[i]) : text.padStart(WIDTHS[i] ?? 0))).join(' ');

function row(label: string, seen: RadarEvent | Truth, ratio: number, note = ''): string {
  const numbers = [seen.range_km.toFixed(2), seen.doppler_km_s.toFixed(3), ratio.toFixed(1)];
  return cells(label, seen.time.slice(11, 23), ...numbers, seen.diameter_cm?.toFixed(2) ?? '-', note).trimEnd();
}

/** What a person at a terminal sees: where to watch, and each event, beside the truth if the simulator made it. */
export class Console {
  private scene: Scene | null = null;
  private judgedS = 0;
  private readonly found = new Set<number>();

  greet(unitId: string, where: { page: string | null; broker: string; prefix: string; dataDir: string }): void {
    const quoted = (text: string): string => `'${text.replaceAll("'", `'\\''`)}'`;
    print(
      `Unit ${unitId} is running. Ctrl-C stops it.`,
      ...(where.page ? [`  Page   ${where.page}`] : []),
      `  MQTT   mosquitto_sub -v -L ${quoted(`${where.broker}/${where.prefix}/${unitId}/#`)}`,
      `  Data   ${where.dataDir}`,
      '',
      cells('', 'UTC', 'range km', 'Doppler km/s', 'MF/σ', 'diameter cm'),
    );
  }

  follow(scene: Scene): void {
    this.scene = scene;
    this.judgedS = 0;
    this.found.clear();
  }

  event(event: RadarEvent): void {
    print(row(event.kind, event, event.ratio, [event.object_name ?? [], event.flags].flat().join(' ')));
    if (!this.scene) return;
    const offsetS = (Date.parse(event.time) - Number(this.scene.startUtcNs! / 1_000_000n)) / 1000;
    const truth = sceneTruth(this.scene, offsetS - MATCH.s, offsetS + MATCH.s).find(
      (each) => Math.abs(each.range_km + each.doppler_km_s * (offsetS - each.offset_s) - event.range_km) < MATCH.km,
    );
    if (truth) this.found.add(truth.offset_s);
    print(truth ? row('  truth', truth, truth['ratio_0.3s']) : '  truth: nothing was there');
  }

  /** Every event before this moment of the stream has been given. */
  settled(offsetS: number): void {
    if (!this.scene || offsetS - MISSED_AFTER_S <= this.judgedS) return;
    for (const truth of sceneTruth(this.scene, this.judgedS, offsetS - MISSED_AFTER_S)) {
      if (!this.found.delete(truth.offset_s)) print(row('missed', truth, truth['ratio_0.3s']));
    }
    this.judgedS = offsetS - MISSED_AFTER_S;
  }
}
