import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { Job } from 'wecode-queue';
import { privateFolder } from '../../config/state-folder.ts';
import { withSite } from '../../db/open-site.ts';
import { workerSettings } from '../../jobs/dispatching/dispatcher.ts';
import { BUILTIN_CONNECTION } from '../../jobs/stores/connections.ts';
import { fileStamp } from '../file-stamp.ts';
import { createBackup } from './create.ts';
import type { BackupSummary } from './format.ts';

const NAME = /^backup-[\dT.-]+Z\.tar\.gz$/;

export default class Backup extends Job {
  protected override connection = BUILTIN_CONNECTION;
  protected override timeout = 6 * 3600;
  protected override memory = 1024;
  protected override delayBeforeRetry = [60, 600];
  protected override unique = true;

  handle(): Promise<BackupSummary> {
    return withSite(workerSettings(), async (opened) => {
      const { state, backupFolder: folder = join(privateFolder(state), 'backups'), backupsKept } = opened.settings;
      const summary = await createBackup(opened, join(folder, `backup-${fileStamp()}.tar.gz`));
      // We remove old backups only once the new one is complete.
      const old = (await readdir(folder))
        .filter((name) => NAME.test(name))
        .sort()
        .slice(0, -backupsKept);
      for (const name of old) await rm(join(folder, name));
      return summary;
    });
  }
}
