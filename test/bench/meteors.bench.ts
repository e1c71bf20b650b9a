// Simulated head echoes over the experiments: how many are found, their errors against the stated ones, the false
// events that trails and the electrojet make, and what the search costs.
import { median } from '../../host/base/numbers.js';
import { Random } from '../../host/base/random.js';
import type { Layer, Scene } from '../../host/simulate/scene.js';
import { simulatedSource } from '../../host/simulate/source.js';
import { meteorScene, radarScene, scanScene, scanSource } from '../support/scenes.js';
import { check, sizeFrom } from './report.js';

const METEORS = sizeFrom('METEORS', 40);
const CLUTTER_S = sizeFrom('CLUTTER_S', 30);
const COST_S = sizeFrom('COST_S', 20);
const SEED = sizeFrom('SEED', 1201);
const EXPERIMENTS = (
  process.env.EXPERIMENTS ?? 'manda4 beata bella ipy arc1 millstone sanya-barker pansy-barker13'
).split(' ');
/** The debris search is kept out of the way. */
const SETTINGS = { meteors: true, min_range_km: 900, max_range_km: 910, max_velocity_km_s: 0.1 };
const ONE_THREAD = { threads: 1 };

async function measureFinding(experiment: string) {
  const bright = await scanScene(
    meteorScene({ experiment, count: METEORS, seed: SEED, spacingS: 0.3 }),
    SETTINGS,
    ONE_THREAD,
  );
  const faintScene = meteorScene({ experiment, count: METEORS, seed: SEED + 1000, spacingS: 0.3, pulseEnrDb: 10 });
  const faint = await scanScene(faintScene, SETTINGS, ONE_THREAD);
  // Slower echoes are not sought.
  const missed = bright.missed.filter((truth) => Math.abs(truth.doppler_km_s) > 6.2).length;
  const pairs = [...bright.found, ...faint.found];
  const quantities = {
    range: pairs.map(({ event, errors }) => [errors.rangeM, 1000 * event.range_error_km!]),
    velocity: pairs.map(({ event, errors }) => [errors.velocityMS, 1000 * event.doppler_error_km_s!]),
    acceleration: pairs.flatMap(({ event: { acceleration_error_m_s2: stated }, errors }) =>
      stated ? [[errors.accelerationMS2, stated]] : [],
    ),
  };
  const typical = (rows: number[][]) =>
    rows.length > 0 ? median(rows.map(([error]) => Math.abs(error))).toPrecision(2) : '-';
  console.log(
    `${experiment}: of ${METEORS}, ${missed} missed at 16 to 30 dB a pulse, and ${faint.found.length} found at 10 dB; ` +
      `median errors ${typical(quantities.range)} m, ${typical(quantities.velocity)} m/s, ${typical(quantities.acceleration)} m/s²`,
  );
  return {
    found: bright.found.length,
    missed,
    falseEvents: bright.falseEvents.length + faint.falseEvents.length,
    quantities,
  };
}

/** The electrojet half of the time, and a trail every half second. */
function clutterScene(experiment: string): Scene {
  const random = new Random(SEED, 3);
  const trails = Array.from({ length: 2 * CLUTTER_S }, (_, n): Layer => {
    const fromKm = random.uniform(85, 110);
    const during = { fromS: n / 2, lengthS: random.uniform(0.02, 0.5) };
    const [toKm, snrDb, coherenceS] = [
      fromKm + random.uniform(0.2, 5),
      random.uniform(0, 30),
      random.uniform(0.003, 0.1),
    ];
    return { fromKm, toKm, snrDb, coherenceS, spreadMS: 0, thin: true, velocityMS: random.uniform(-80, 80), during };
  });
  const electrojet = {
    fromKm: 98,
    toKm: 110,
    snrDb: 15,
    coherenceS: 0.003,
    spreadMS: 300,
    during: { fromS: 0, lengthS: 2, everyS: 4 },
  };
  return {
    ...radarScene({ experiment }),
    seed: SEED,
    durationS: CLUTTER_S,
    disturbances: { layers: [electrojet, ...trails] },
  };
}

/** The scene is simulated once, and the scans take turns. */
async function measureCost() {
  const simulated = simulatedSource(meteorScene({ experiment: 'manda4', count: COST_S / 5, seed: SEED, spacingS: 5 }));
  const blocks: { firstSample: number; iq: Int16Array }[] = [];
  for await (const { firstSample, iq } of simulated.blocks()) blocks.push({ firstSample, iq: iq.slice() });
  const source = {
    ...simulated,
    info: simulated.info,
    blocks: async function* () {
      yield* blocks;
    },
  };
  const cpuS = [Infinity, Infinity];
  for (const meteors of [0, 1, 0, 1]) {
    const before = process.cpuUsage();
    await scanSource(source, { meteors: meteors === 1 }, ONE_THREAD);
    const { user, system } = process.cpuUsage(before);
    cpuS[meteors] = Math.min(cpuS[meteors], (user + system) / 1e6 / (COST_S + 1));
  }
  console.log(`manda4 with a meteor every 5 s: ${cpuS[0].toFixed(3)} cores, and ${cpuS[1].toFixed(3)} with meteors`);
  check('added cost', (100 * (cpuS[1] - cpuS[0])) / cpuS[0], '≤', 50, ' %');
}

if (METEORS > 0) {
  const results: Awaited<ReturnType<typeof measureFinding>>[] = [];
  for (const experiment of EXPERIMENTS) results.push(await measureFinding(experiment));
  const total = (key: 'found' | 'missed' | 'falseEvents') => results.reduce((sum, result) => sum + result[key], 0);
  check('found at 16 to 30 dB a pulse', (100 * total('found')) / (total('found') + total('missed')), '≥', 90, ' %');
  check('false or doubled events', total('falseEvents'), '≤', Math.ceil((METEORS * results.length) / 100));
  for (const quantity of ['range', 'velocity', 'acceleration'] as const) {
    const rows = results.flatMap(({ quantities }) => quantities[quantity]);
    const within = rows.filter(([error, stated]) => Math.abs(error) <= 3 * stated).length;
    console.log(
      `${quantity}: the median error is ${median(rows.map(([error, stated]) => Math.abs(error / stated))).toFixed(2)} of the stated one (0.67 is ideal)`,
    );
    check(`  of ${rows.length}, within three stated errors`, (100 * within) / rows.length, '≥', 95, ' %');
  }
}
if (CLUTTER_S > 0) {
  let falseEvents = 0;
  for (const experiment of EXPERIMENTS) {
    const { events } = await scanScene(clutterScene(experiment), SETTINGS, ONE_THREAD);
    for (const event of events)
      console.log(`  ${experiment}: ${event.kind} at ${event.time}, ${event.range_km} km, ${event.doppler_km_s} km/s`);
    falseEvents += events.length;
  }
  check(`false events from ${2 * CLUTTER_S * EXPERIMENTS.length} trails and the electrojet`, falseEvents, '≤', 1);
}
if (COST_S > 0) await measureCost();
