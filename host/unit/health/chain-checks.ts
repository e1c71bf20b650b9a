import type { Check } from '../../frontend/types.js';
import type { AlarmCode, Health } from '../../publish/health.js';

/** Each link of the chain must show that it works, and have no alarm. */
export function chainChecks(health: Health): Check[] {
  const check = (name: string, works: boolean, detail: string, codes: AlarmCode[], remedy: string): Check => {
    const alarm = health.alarms.find(({ code }) => codes.includes(code));
    const passed = works && !alarm;
    return { name, passed, detail: alarm?.message ?? detail, remedy: passed ? null : remedy };
  };
  const { state, samples_received: samples, transmitter, lag_s: lagS, disk_free_bytes: freeBytes } = health;
  return [
    check(
      'samples',
      samples > 0 || state === 'finished',
      `${samples} received`,
      ['source-stalled', 'sample-loss'],
      'Check the front end and its link.',
    ),
    check(
      'transmission',
      transmitter === 'on',
      transmitter ?? 'not yet seen',
      [],
      'Check that the radar is on, and the TX bit wired.',
    ),
    check(
      'search',
      state === 'searching' || state === 'finished',
      `${state}, ${lagS ?? 0} s behind`,
      ['detector-crashed', 'falling-behind', 'test-echoes-lost'],
      'Resume it, or read the log.',
    ),
    check(
      'store',
      freeBytes !== null,
      `${freeBytes} bytes free`,
      ['disk-full', 'disk-low', 'store-damaged', 'raw-lost', 'data-dir-unusable'],
      'Free some space, or replace the card.',
    ),
    check(
      'time',
      true,
      health.time,
      ['time-untrusted', 'clock-stepped', 'clock-unlocked'],
      'Check the time service and the reference.',
    ),
  ];
}
