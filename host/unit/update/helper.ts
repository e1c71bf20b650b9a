/*
 * Installs a signed package as root, and goes back unless the new version proves itself.
 *
 * The unit is not trusted: the key comes from root's configuration, and the package is checked on root's own copy.
 * The new version is not trusted either: the way back is run by the old one, from a copy that dpkg does not touch.
 * One file decides what a power cut leads to. While the status says `trial`, the next boot goes back.
 */
import { execFile, type ExecFileOptions } from 'node:child_process';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { z } from 'zod';
import { messageOf } from '../../base/errors.js';
import { parseAll } from '../../base/schema.js';
import { readTomlFile } from '../../base/text.js';
import { writeWholeSync } from '../../base/whole-file.js';
import { updateSchema } from '../../config/update-schema.js';
import type { Health, UpdateStatus } from '../../publish/health.js';
import { STORE_FILE } from '../../store/store.js';
import * as files from './status.js';
import { judge } from './trial.js';

const PACKAGE = 'shardwatch';
const SERVICE = 'shardwatch.service';
const UNDO_SERVICE = 'shardwatch-update-undo.service';
const COMMAND_LIMIT_MS = 30 * 60_000;

const policySchema = z.object({
  mqtt: z.object({ allow: z.array(z.string()).default([]) }).prefault({}),
  update: updateSchema,
});

/** Runs a program to its end, and gives what it printed. */
export type Run = (program: string, args: string[], options?: ExecFileOptions) => Promise<string>;

export const runProgram: Run = (program, args, options) =>
  new Promise((resolve, reject) => {
    execFile(program, args, { timeout: COMMAND_LIMIT_MS, ...options, encoding: 'utf8' }, (error, stdout, stderr) => {
      if (!error) return resolve(stdout.trim());
      reject(new Error(`${program}: ${stderr.trim().slice(-400) || error.message}`));
    });
  });

export class UpdateHelper {
  private readonly dir: string;
  private readonly runtimeDir: string;
  /** The old version's files, and the package made of them. */
  private readonly previous: string;
  private readonly undoUnit: string;
  private readonly undoLink: string;

  /** `root` is the top of the system that is updated. */
  constructor(
    private readonly root = '/',
    private readonly run: Run = runProgram,
  ) {
    this.dir = join(root, 'var/lib/shardwatch-update');
    this.runtimeDir = join(root, 'run/shardwatch');
    this.previous = join(this.dir, 'previous');
    this.undoUnit = join(root, 'etc/systemd/system', UNDO_SERVICE);
    this.undoLink = join(root, 'etc/systemd/system/multi-user.target.wants', UNDO_SERVICE);
  }

  /** Carries out the unit's request. */
  async update(): Promise<void> {
    const request = files.readJson<files.UpdateRequest>(join(this.runtimeDir, files.REQUEST_FILE));
    fs.rmSync(join(this.runtimeDir, files.REQUEST_FILE), { force: true, recursive: true });
    if (!request || files.readStatus(this.dir)?.state === 'trial') return this.recover();
    const { uid, gid } = fs.statSync(this.runtimeDir);
    const deb = join(this.dir, 'new.deb');
    const attempt = { attempt: String(request.attempt).slice(0, 64), from: '', to: '' };
    let ready: { before: Health; windowS: number };
    try {
      fs.mkdirSync(this.dir, { recursive: true });
      attempt.from = await this.installed('Version');
      const windowS = await this.verify(deb, String(request.signature));
      attempt.to = await this.versionToInstall(deb, attempt.from);
      await this.keepPrevious();
      ready = { before: this.healthBefore(), windowS };
    } catch (error) {
      await this.tell({ ...attempt, state: 'refused', detail: messageOf(error) });
      return this.tidy();
    }

    await this.tell({ ...attempt, state: 'trial', detail: `It has ${ready.windowS} s to prove itself` });
    const patient = {
      health: () => this.health(),
      restarts: async () => Number(await this.run('systemctl', ['show', '--value', '--property=NRestarts', SERVICE])),
    };
    const tryOut = async (): Promise<string | null> => {
      await this.run('systemctl', ['stop', SERVICE]);
      await this.keepStore(String(request.data_dir), { uid, gid });
      await this.run('dpkg', [`--root=${this.root}`, '--install', deb]);
      await this.run('systemctl', ['start', '--no-block', SERVICE]);
      return judge(ready.before, patient, ready.windowS);
    };
    const failure = await tryOut().catch(messageOf);
    if (failure !== null) return this.recover(failure);
    await this.tell({ ...attempt, state: 'installed', detail: '' });
    this.tidy();
  }

  /** Ends whatever was left unfinished. It may itself be cut short, and repeated. */
  async recover(reason = 'The update was cut short, as by a power failure'): Promise<void> {
    const status = files.readStatus(this.dir);
    if (status?.state === 'trial') {
      // The new version may have left no service to stop.
      await this.run('systemctl', ['stop', SERVICE]).catch(() => {});
      const [version, state] = [await this.installed('Version'), await this.installed('Status')];
      // An unpacking that was cut short bears the old version's number, but not this state.
      if (version !== status.from || !state.endsWith(' ok installed'))
        await this.run('dpkg', [`--root=${this.root}`, '--install', `${this.previous}.deb`]);
      await this.tell({ ...status, state: 'undone', detail: reason });
    }
    await this.run('systemctl', ['start', '--no-block', SERVICE]);
    this.tidy();
  }

  private installed(field: string): Promise<string> {
    return this.run('dpkg-query', [`--root=${this.root}`, '--show', `--showformat=\${${field}}`, PACKAGE]);
  }

  private health(): Health | null {
    return files.readJson(join(this.runtimeDir, files.HEALTH_FILE));
  }

  private healthBefore(): Health {
    const health = this.health();
    if (!health) throw new Error('The unit reports no health to hold the new version against');
    if (health.alarms.some(({ code }) => code === 'data-dir-unusable'))
      throw new Error('The data folder cannot be used, so the store cannot be kept safe. Mend that first');
    return health;
  }

  /** Copies the package to `deb`, and throws unless the owner has signed it. Gives the length of the trial. */
  private async verify(deb: string, signature: string): Promise<number> {
    const path = join(this.root, 'etc/shardwatch/shardwatch.toml');
    const { mqtt, update } = parseAll(policySchema, readTomlFile(path, 'configuration'), `The configuration ${path}`);
    if (!update.public_key || !mqtt.allow.some((word) => word.trim().toLowerCase() === 'update'))
      throw new Error(`${path} must have "update" in mqtt.allow, and the owner's key in update.public_key`);
    const fd = files.openPlain(join(this.root, 'var/lib/shardwatch', files.PACKAGE_FILE));
    await pipeline(fs.createReadStream('', { fd }), fs.createWriteStream(deb, { mode: 0o600 }));
    fs.writeFileSync(`${deb}.minisig`, signature);
    await this.run('minisign', ['-V', '-P', update.public_key, '-m', deb]).catch((error: unknown) => {
      throw new Error(`The package is not signed with the key in update.public_key (${messageOf(error)})`);
    });
    return update.window_s;
  }

  private async versionToInstall(deb: string, present: string): Promise<string> {
    const fields = await this.run('dpkg-deb', ['--show', '--showformat=${Package} ${Architecture} ${Version}', deb]);
    const [name, architecture, version] = fields.split(' ');
    const wanted = `${PACKAGE} for ${await this.installed('Architecture')}`;
    if (`${name} for ${architecture}` !== wanted)
      throw new Error(`The package is ${name} for ${architecture}, and the unit needs ${wanted}`);
    await this.run('dpkg', ['--compare-versions', version, 'gt', present]).catch(() => {
      throw new Error(`Version ${version} is not newer than the unit's ${present}`);
    });
    return version;
  }

  /** Nothing keeps the file that the old version was installed from, so a package is made of what dpkg lists. */
  private async keepPrevious(): Promise<void> {
    const { root, previous } = this;
    const query = (...args: string[]): Promise<string> =>
      this.run('dpkg-query', [`--root=${root}`, ...args, PACKAGE], { maxBuffer: 1 << 26 });
    const { dev } = fs.statSync(this.dir);
    const place = (source: string, name: string): void => {
      fs.mkdirSync(dirname(join(previous, name)), { recursive: true });
      // dpkg replaces a file by renaming another over it, so a link keeps the old one as well as a copy does.
      (fs.statSync(source).dev === dev ? fs.linkSync : fs.copyFileSync)(source, join(previous, name));
    };
    fs.rmSync(previous, { recursive: true, force: true });
    for (const name of (await query('--listfiles')).split('\n')) {
      // A system may leave out the docs.
      if (fs.statSync(join(root, name), { throwIfNoEntry: false })?.isFile()) place(join(root, name), name);
    }
    for (const path of (await query('--control-path')).split('\n').filter(Boolean))
      place(path, `DEBIAN/${path.split('.').at(-1)}`);
    const control = (await query('--status')).replace(/^(Status|Config-Version):.*\n/gm, '');
    fs.mkdirSync(join(previous, 'DEBIAN'), { recursive: true });
    fs.writeFileSync(join(previous, 'DEBIAN/control'), `${control}\n`);
    await this.run('dpkg-deb', ['--root-owner-group', '-Zzstd', '-z1', '--build', previous, `${previous}.deb`]);

    fs.mkdirSync(dirname(this.undoLink), { recursive: true });
    fs.copyFileSync(join(previous, 'lib/systemd/system', UNDO_SERVICE), this.undoUnit);
    fs.rmSync(this.undoLink, { force: true });
    fs.symlinkSync(`../${UNDO_SERVICE}`, this.undoLink);
    await this.run('sync', ['--file-system', previous, this.undoUnit]);
  }

  /** As the service's user, whose folder this is. The unit puts the copy back if it needs to; see kept-store.ts. */
  private async keepStore(dataDir: string, user: { uid: number; gid: number }): Promise<void> {
    const script = `umask 027; rm -rf $1 $1.partial; mkdir $1.partial
      for file in $2 $2-wal; do [ ! -e $file ] || cp $file $1.partial || { rm -r $1.partial; exit 1; }; done
      find $1.partial -exec sync {} +; mv $1.partial $1; sync .`;
    await this.run('sh', ['-ec', script, '-', files.KEPT_DIR, STORE_FILE], { ...user, cwd: dataDir });
  }

  private async tell(status: Omit<UpdateStatus, 'time'>): Promise<void> {
    const text = JSON.stringify({ ...status, time: new Date().toISOString() });
    writeWholeSync(join(this.dir, files.STATUS_FILE), (partial) => fs.writeFileSync(partial, text));
    await this.run('sync', [this.dir]);
  }

  private tidy(): void {
    const work = ['new.deb', 'new.deb.minisig', 'previous.deb', 'previous'].map((name) => join(this.dir, name));
    for (const path of [this.undoLink, this.undoUnit, ...work]) fs.rmSync(path, { recursive: true, force: true });
  }
}
