// Profiles and trials as they pass from one store to another.
import { z } from 'zod';
import type { Trial } from '../radar/detection-level.js';
import type { RecordKind } from './record-kind.js';
import {
  makeRoom,
  type ProfileSpan,
  profilesOf,
  putProfile,
  putTrial,
  SENSITIVITY_PART,
  trialsOf,
} from './sensitivity.js';

const sample = z.number().min(-1e15).max(1e15);
const km = z.number().min(0).max(1e6);
const db = z.number().min(-300).max(300);

export const PROFILE_RECORDS: RecordKind<ProfileSpan> = {
  name: 'sensitivity',
  table: 'sensitivity',
  part: SENSITIVITY_PART,
  columns: ['search_id', 'from_sample'],
  schema: z
    .object({
      fromSample: sample,
      toSample: sample,
      profile: z.object({
        fromKm: km,
        stepKm: km.gt(0),
        halfSeenDb: z.array(db.nullable()).max(4000),
        txDb: db,
        noiseDb: db,
      }),
    })
    .refine((span) => span.fromSample < span.toSample, 'must end after it begins'),
  read: (store, search, key) => profilesOf(store, search, key, key).find((row) => row.fromSample === key) ?? null,
  // It is joined to no neighbour, so the result is the same in whatever order rows come.
  put({ store }, search, span) {
    makeRoom(store, search, span);
    putProfile(store, search, span);
  },
};

export const TRIAL_RECORDS: RecordKind<Trial> = {
  name: 'trial',
  table: 'test_echoes',
  part: SENSITIVITY_PART,
  columns: ['search_id', 'sample'],
  schema: z.object({
    sample,
    experiment: z.string().max(1000),
    echoes: z
      .array(
        z.object({
          range_km: km,
          doppler_km_s: db,
          enr_db: db,
          model_db: db,
          loss_db: db,
          seen: z.boolean(),
          acceleration_ratio: db.optional(),
          size_m: db.optional(),
          spin_hz: db.optional(),
        }),
      )
      .max(100),
  }),
  read: (store, search, key) => trialsOf(store, search, key, key)[0] ?? null,
  put: ({ store }, search, trial) => putTrial(store, search, trial),
};
