/* The program that does one job for the page, and prints its answer. Each job loads only the code that it needs. */
import { existsSync, writeFileSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { compileLater } from '../../../base/engine.js';
import { InputError, messageOf } from '../../../base/errors.js';
import { type Store, withStore } from '../../../store/store.js';
import type { Job } from './types.js';

const OOM_SCORE = '/proc/self/oom_score_adj';

async function answerOf(store: Store, job: Job): Promise<Iterable<string> | AsyncIterable<Uint8Array>> {
  const json = (value: unknown): string[] => [JSON.stringify(value)];
  switch (job.name) {
    case 'history':
      return json((await import('../history/history.js')).unitHistory(store, job.query));
    case 'list':
      return json((await import('../event-query.js')).eventList(store, job.query));
    case 'download':
      return (await import('./download.js')).download(store, job);
    case 'figures':
      return json((await import('./campaign.js')).campaignView(store, job));
    case 'report':
      return [(await import('./campaign.js')).wholeReport(store, job.query)];
    case 'clouds':
      return json((await import('./clouds.js')).cloudList(store, job.query));
  }
}

compileLater();
try {
  // When memory runs out, the kernel should end this and not the search.
  if (existsSync(OOM_SCORE)) writeFileSync(OOM_SCORE, '1000');
} catch {
  // A sandbox may forbid it, and the job is still worth doing.
}
try {
  await withStore(process.argv[2], { readOnly: true }, async (store) =>
    pipeline(await answerOf(store, JSON.parse(process.argv[3]) as Job), process.stdout),
  );
} catch (error) {
  process.stderr.write(messageOf(error));
  process.exitCode = error instanceof InputError ? 2 : 1;
}
