import { setTimeout as sleep } from 'node:timers/promises';
import type { Health } from '../../publish/health.js';

/** The share of the window for which a new version must stay well, without a break. */
const STEADY_SHARE = 1 / 3;
/** A version that cannot stay up is not given the rest of the window, as passes are being lost. */
const MAX_RESTARTS = 3;
const LONGEST_POLL_S = 5;
/** These tell of an earlier update, and nothing of this one. */
const IGNORED_ALARMS = ['update-undone', 'events-held'];

export interface Patient {
  /** The newest that the unit has written; null if there is none. */
  health(): Health | null;
  restarts(): Promise<number>;
}

/** How the unit is worse off than before; null if it is not. */
export function shortfall(before: Health, now: Health | null): string | null {
  if (!now) return 'it reports no health';
  const known = [...IGNORED_ALARMS, ...before.alarms.map(({ code }) => code)];
  const alarm = now.alarms.find(({ code }) => !known.includes(code));
  if (alarm) return `it has the alarm ${alarm.code} (${alarm.detail || alarm.message})`;
  if (before.broker_connected && !now.broker_connected) return 'it does not reach the broker';
  const working = [before.state, 'searching', 'finished'].includes(now.state);
  return working ? null : `it is ${now.state}, and was ${before.state}`;
}

/** Watches a new version. Gives why it has failed, or null once it has been well for long enough. */
export async function judge(before: Health, patient: Patient, windowS: number): Promise<string | null> {
  const steadyS = STEADY_SHARE * windowS;
  const nowS = (): number => performance.now() / 1000;
  const endS = nowS() + windowS;
  let well: { since: Health; atS: number } | null = null;
  let fault = 'it reports no health';
  while (nowS() < endS) {
    await sleep(1000 * Math.min(LONGEST_POLL_S, steadyS / 10));
    const restarts = await patient.restarts();
    if (restarts >= MAX_RESTARTS) return `The new version stopped ${restarts} times`;
    const health = patient.health();
    const problem = shortfall(before, health);
    if (!health || problem !== null) {
      fault = problem ?? fault;
      well = null;
    } else if (well?.since.run_id !== health.run_id) {
      if (well) fault = 'it restarted';
      well = { since: health, atS: nowS() };
    } else if (nowS() - well.atS >= steadyS) {
      // By the unit's own count too, since one that hangs leaves its last health standing.
      if (health.uptime_s - well.since.uptime_s >= steadyS) return null;
      fault = 'its health stands still';
    }
  }
  return `The new version was not well for ${Math.round(steadyS)} s on end within ${windowS} s: ${fault}`;
}
