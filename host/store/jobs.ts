/* A job is one run of `scan`. Its events are listed so that a resumed or repeated run prints them all. */
import type { RadarEvent } from '../measure/types.js';
import { eventAtSeq } from './event-keys.js';
import type { Store } from './store.js';

/** Beside its resume point, a job keeps the id of its search. */
const searchKey = (job: string): string => `${job} search`;

export function addJobEvent(store: Store, job: string, seq: number): void {
  store.sql('INSERT OR IGNORE INTO job_events VALUES (NULL, ?, ?)').run(job, seq);
}

/** Gives each of a job's events once, in the order in which they were found, and as they stand when they are asked for. */
export class JobEvents {
  private givenId = 0;

  constructor(
    private readonly store: Store,
    private readonly job: string,
    searchId: number,
  ) {
    store.setResumePoint(searchKey(job), searchId);
  }

  get count(): number {
    return this.store.sql<{ n: number }>('SELECT count(*) AS n FROM job_events WHERE job = ?').get(this.job)!.n;
  }

  *fresh(): Generator<RadarEvent> {
    const next = this.store.sql<{ id: number; seq: number }>(
      'SELECT id, seq FROM job_events WHERE job = ? AND id > ? ORDER BY id LIMIT 1',
    );
    for (let row = next.get(this.job, this.givenId); row; row = next.get(this.job, this.givenId)) {
      this.givenId = row.id;
      yield eventAtSeq(this.store, row.seq);
    }
  }
}

/** A job's name: what it reads, everything else that bears on its results, and which part it reports on. */
export interface JobName {
  readonly stream: string;
  readonly recipe: string;
  readonly part: string;
}

/** Returns the job's name in the store, and where it goes on; null if from its beginning. */
export function beginJob(
  store: Store,
  name: JobName,
  restart: boolean,
): { job: string; stopped: { sample: number; searchId: number } | null } {
  const ofStream = `scan ${name.stream} `;
  const ofRecipe = `${ofStream}${name.recipe} `;
  const job = ofRecipe + name.part;
  return store.transaction(() => {
    // This job may take their place in the statistics, so they must run again to have it back.
    store
      .sql('DELETE FROM resume_points WHERE job > ? AND job < ? AND instr(job, ?) != 1')
      .run(ofStream, `${ofStream}~`, ofRecipe);
    if (restart) store.sql('DELETE FROM resume_points WHERE job = ?').run(job);
    const sample = store.resumePoint(job);
    if (sample === null) store.sql('DELETE FROM job_events WHERE job = ?').run(job);
    return { job, stopped: sample === null ? null : { sample, searchId: store.resumePoint(searchKey(job))! } };
  });
}
