/* The history on a unit's old card, which a technician plugs in by a USB reader. */
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packagePath } from '../../base/paths.js';
import { readTomlFile } from '../../base/text.js';
import type { Tables } from '../../config/tables.js';
import type { Check } from '../../frontend/types.js';
import { STORE_FILE } from '../../store/store.js';

const DATA_DIR = 'var/lib/shardwatch';

function idOn(root: string): string | null {
  try {
    return String((readTomlFile(join(root, 'etc/shardwatch/shardwatch.toml')) as Tables).unit?.id);
  } catch {
    return null;
  }
}

function merged(device: string, root: string, unit: { id: string; data_dir: string }): Check[] {
  if (!existsSync(join(root, DATA_DIR, STORE_FILE))) return [];
  const check = (detail: string, remedy: string | null): Check[] => [
    { name: 'history', passed: !remedy, detail, remedy },
  ];
  const id = idOn(root);
  // A card that is worn out may have lost its configuration, and events bear their unit's id anyway.
  if (id !== null && id !== unit.id)
    return check(`The card in ${device} is that of ${id}`, 'Give this unit that id, or unplug the card.');
  const args = [packagePath('dist/cli/main.js'), 'merge', join(root, DATA_DIR), '--data', unit.data_dir];
  const { status, stderr } = spawnSync(process.execPath, args, { encoding: 'utf8' });
  const detail = stderr.trim().replaceAll(join(root, DATA_DIR), `The card in ${device}`);
  return check(detail, status === 0 ? null : 'Keep the old card. The next boot tries again.');
}

/** Merges the store of each such card into the unit's, and says what came of it. */
export function takeInHistory(unit: { id: string; data_dir: string }): Check[] {
  const listing = execFileSync('lsblk', ['--json', '--list', '--output=PATH,FSTYPE,MOUNTPOINT'], { encoding: 'utf8' });
  const { blockdevices } = JSON.parse(listing) as { blockdevices: Record<string, string>[] };
  const idle = blockdevices.filter(({ fstype, mountpoint }) => fstype === 'ext4' && !mountpoint);
  return idle.flatMap(({ path }) => {
    const root = mkdtempSync(join(tmpdir(), 'old-card-'));
    const mounted = spawnSync('mount', ['-o', 'ro,nodev,nosuid,noexec', path, root]).status === 0;
    try {
      if (mounted) return merged(path, root, unit);
      return { name: 'history', passed: false, detail: `${path} cannot be mounted`, remedy: 'Run e2fsck on it.' };
    } finally {
      if (!mounted || spawnSync('umount', [root]).status === 0) rmdirSync(root);
    }
  });
}
