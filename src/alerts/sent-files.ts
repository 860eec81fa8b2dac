import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { codeOf, rethrowStall } from '../support/errors.ts';
import { existsSync, mkdir, readdir, readFile, rename, rm, stat, utimes, writeFile } from '../support/files/guarded.ts';
import { giveToFolderOwner } from '../support/os-user.ts';
import type { Notice } from './channels.ts';

// What has been sent is kept as files in a folder that all of a site's daemons see. The database would not do, since
// its outage is the alert that matters most.

/** `sending` and `ending` belong to the daemon that is sending now. `sent` is touched by all that still see the alert. */
export type Stage = 'sending' | 'sent' | 'ending';

export interface SentAlert extends Omit<Notice, 'state'> {
  /** How long it must be gone before it counts as ended. */
  quietMs: number;
}

export interface SentFile {
  id: string;
  stage: Stage;
  /** Measured by this host's clock, since the clocks of hosts may differ. */
  untouchedMs: number;
}

export const sentIdOf = (channel: string, key: string): string =>
  `${channel}-${createHash('sha256').update(key).digest('hex').slice(0, 24)}`;

export class SentFiles {
  #seen = new Map<string, { mtimeMs: number; at: number }>();

  constructor(readonly folder: string) {}

  /** False if another daemon has it. Throws if the folder cannot be written. */
  async claim(id: string, alert: SentAlert): Promise<boolean> {
    // Not recursive: a data folder that is not mounted must stay missing.
    await mkdir(this.folder, { mode: 0o770 }).then(
      () => giveToFolderOwner(this.folder),
      (error: unknown) => (codeOf(error) === 'EEXIST' ? undefined : Promise.reject(error)),
    );
    const path = this.#pathOf(id, 'sending');
    try {
      await writeFile(path, JSON.stringify(alert), { flag: 'wx', mode: 0o660 });
      giveToFolderOwner(path);
    } catch (error) {
      if (codeOf(error) === 'EEXIST') return false;
      await this.remove(id, 'sending');
      throw error;
    }
    if (!(await this.touch(id, 'sent')) && !existsSync(this.#pathOf(id, 'ending'))) return true;
    await this.remove(id, 'sending');
    return false;
  }

  /** False if there is no such file. Throws if the folder has stalled, since the alert may then have been sent or not. */
  touch(id: string, stage: Stage): Promise<boolean> {
    return utimes(this.#pathOf(id, stage), new Date(), new Date()).then(
      () => true,
      (error: unknown) => rethrowStall(error) ?? false,
    );
  }

  /** Of several daemons that try, one succeeds. */
  move(id: string, from: Stage, to: Stage): Promise<boolean> {
    return succeeds(rename(this.#pathOf(id, from), this.#pathOf(id, to)));
  }

  async remove(id: string, stage: Stage): Promise<void> {
    await succeeds(rm(this.#pathOf(id, stage)));
  }

  /** Undefined if it is gone or damaged. */
  read(id: string, stage: Stage): Promise<SentAlert | undefined> {
    return readFile(this.#pathOf(id, stage), 'utf8')
      .then((text) => JSON.parse(text) as SentAlert)
      .catch(() => undefined);
  }

  async list(now: number): Promise<SentFile[]> {
    const files: SentFile[] = [];
    const seen = new Map<string, { mtimeMs: number; at: number }>();
    for (const name of await readdir(this.folder).catch(() => [])) {
      const [, id, stage] = /^(.+)\.(sending|sent|ending)$/.exec(name) ?? [];
      const stats = await stat(join(this.folder, name)).catch(() => undefined);
      if (!id || !stats) continue;
      const earlier = this.#seen.get(name);
      const at = earlier?.mtimeMs === stats.mtimeMs ? earlier.at : now;
      seen.set(name, { mtimeMs: stats.mtimeMs, at });
      files.push({ id, stage: stage as Stage, untouchedMs: now - at });
    }
    this.#seen = seen;
    return files;
  }

  #pathOf(id: string, stage: Stage): string {
    return join(this.folder, `${id}.${stage}`);
  }
}

const succeeds = (work: Promise<unknown>): Promise<boolean> =>
  work.then(
    () => true,
    () => false,
  );
