import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

/** For `npm run quick`: something of every stage, from tests that start no unit, broker, browser or compiler. */
const QUICK = [
  '{base,measure,vet}/*',
  'radar/{geometry,pattern,report,statistics}',
  'frontend/frequency-plan',
  'stream/{condition,eiscat,headerless,ring,sigmf}',
  'simulate/{codes,objects}',
  'detect/pulses',
  'native/binding',
  'catalogue/passes',
  'pipeline/{describe,through-beam}',
  'store/{archive,compare,merge,query,recorder,store}',
  'campaign/{sensitivity,statistics}',
  'publish/{export/*,plots/*,mqtt/requests,web/live}',
  'config/{presets,unit}',
  'unit/quota',
];

/** With no earlier run to go by, vitest starts the largest files first. These are small and slow, and would run on alone. */
const SLOW = /(native\/kernels|fleet\/(ordeal|demo)|detect\/bright)\.test/;

class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    return (await super.sort(files)).sort((a, b) => Number(SLOW.test(b.moduleId)) - Number(SLOW.test(a.moduleId)));
  }
}

export default defineConfig(({ mode }) => ({
  test: {
    include: (mode === 'quick' ? QUICK : ['**/*']).map((files) => `test/${files}.test.ts`),
    reporters: ['default', './test/support/left-out.ts'],
    // The hardware packages load in one thread of a process only.
    pool: 'forks',
    sequence: { sequencer: SlowFirst },
    // The default leaves a core free, which on a small machine is half of it. Many tests mostly wait, too.
    maxWorkers: availableParallelism() + 1,
    // No test asserts a time; these limits only end a hang on a slow, busy machine.
    testTimeout: 300_000,
    hookTimeout: 300_000,
  },
}));
