/* Technicians work as root, and the service does not. What root makes or checks must hold for the service too. */
import { spawnSync } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { packagePath } from '../base/paths.js';
import { ConfigError } from '../base/schema.js';
import { namedFiles, type Tables } from '../config/tables.js';
import { warn } from './output.js';

export const SERVICE_CONFIG = '/etc/shardwatch/shardwatch.toml';
const STATE_DIR = '/var/lib/shardwatch';
const SERVICE_USER = 'shardwatch';
/** The settings of the service that decide which files it can reach. */
const CONFINEMENT = 'User,Group,SupplementaryGroups,ProtectSystem,ProtectHome,PrivateTmp,InaccessiblePaths,BindPaths';

interface User {
  readonly uid: number;
  readonly gid: number;
}

const handedOver = new Set<string>();

const isRoot = (): boolean => process.getuid?.() === 0;

/** Null unless this is root, on a computer that has the service's user. */
function serviceUser(): User | null {
  const entry = isRoot() && spawnSync('getent', ['passwd', SERVICE_USER], { encoding: 'utf8' }).stdout;
  const [, , uid, gid] = (entry || '').split(':');
  return uid ? { uid: Number(uid), gid: Number(gid) } : null;
}

function nearestExisting(path: string): string {
  return existsSync(path) ? path : nearestExisting(dirname(path));
}

/** The service's user, if it is the service that will run on this configuration or in this data folder. */
function userOf(path: string, dataDir: string): User | null {
  const user = serviceUser();
  const ours =
    resolve(path).startsWith(dirname(SERVICE_CONFIG)) || statSync(nearestExisting(dataDir)).uid === user?.uid;
  return ours ? user : null;
}

/** Gives up root for good. Does nothing where there is no such user. */
export function becomeService(): void {
  const user = serviceUser();
  if (!user) return;
  if (spawnSync('test', ['-r', packagePath('package.json')], user).status !== 0)
    return warn(`The user ${SERVICE_USER} cannot read this copy of the program, so it runs as root.`);
  (process as unknown as { initgroups(user: string, group: string): void }).initgroups(SERVICE_USER, SERVICE_USER);
  process.setgid?.(SERVICE_USER);
  process.setuid?.(SERVICE_USER);
  process.chdir('/');
}

/** What root writes into another user's folder becomes that user's. Their group can work with it even before then. */
export function writeAsOwnerOf(folder: string): void {
  const dir = resolve(folder);
  if (!isRoot() || handedOver.has(dir)) return;
  const { uid, gid } = statSync(nearestExisting(dir));
  if (uid === 0) return;
  handedOver.add(dir);
  process.setegid?.(gid);
  process.umask(0o007);
  const written = ['-user', '0', '-newerct', `@${Math.floor(performance.timeOrigin / 1000) - 1}`];
  process.once('exit', () =>
    spawnSync('find', ['-H', dir, ...written, '-exec', 'chown', '-h', `${uid}:${gid}`, '{}', '+']),
  );
}

/** Runs a shell script as the service runs, and within its confinement if systemd is there to set that up. */
function asService(user: User, script: string, args: string[]): string {
  const shell = ['/bin/sh', '-c', script, '-', ...args];
  const show = ['show', `--property=${CONFINEMENT}`, 'shardwatch.service'];
  const settings = existsSync('/run/systemd/system') ? spawnSync('systemctl', show, { encoding: 'utf8' }).stdout : '';
  const properties = settings.split('\n').flatMap((line) => (/=./.test(line) ? `--property=${line}` : []));
  const [program, ...words] = properties.some((property) => property.includes('=User='))
    ? // systemd would take a dollar for the start of a variable.
      [
        'systemd-run',
        '--quiet',
        '--pipe',
        '--collect',
        ...properties,
        ...shell.map((word) => word.split('$').join('$$')),
      ]
    : ['setpriv', `--reuid=${user.uid}`, `--regid=${user.gid}`, '--init-groups', ...shell];
  const { status, stdout, stderr, error } = spawnSync(program, words, { encoding: 'utf8', cwd: '/' });
  if (status !== 0) throw new Error(`The check as the user ${SERVICE_USER} did not run: ${error?.message ?? stderr}`);
  return stdout;
}

/** Throws what the service could not reach of a sound configuration that lies, or is to lie, at `path`. */
export function checkAsService(tables: Tables, path: string, dataDir: string): void {
  const user = userOf(path, dataDir);
  if (!user) return;
  const dir = dirname(resolve(path));
  const unreadable = (key: string, file: string): string[] => [
    '-r',
    file,
    `${key}: the service cannot read ${file}. Put it in ${dirname(SERVICE_CONFIG)}, with the group ${SERVICE_USER} and mode 640.`,
  ];
  // Root's working folder is not the service's, so a file that was found there counts as missing.
  const tests = namedFiles(tables)
    .filter(({ name }) => existsSync(resolve(dir, name)) || (existsSync(name) && statSync(name).isFile()))
    .map(({ table, key, name }) => unreadable(`${table}.${key}`, resolve(dir, name)));
  if (dir === dirname(SERVICE_CONFIG)) tests.push(unreadable('The file itself', nearestExisting(resolve(path))));
  const remedy = `Run: sudo install -d -o ${SERVICE_USER} -g ${SERVICE_USER} ${dataDir}. It may not lie in /home, /tmp or /etc.`;
  // systemd itself makes the usual folder.
  if (dataDir !== STATE_DIR)
    tests.push(['-w', nearestExisting(dataDir), `unit.data_dir: the service cannot write in ${dataDir}. ${remedy}`]);
  const script = 'while [ $# -gt 0 ]; do [ "$1" "$2" ] || printf "%s\\n" "$3"; shift 3; done';
  const problems = asService(user, script, tests.flat()).split('\n').filter(Boolean);
  if (problems.length > 0) throw new ConfigError(`The configuration ${path}`, problems);
}
