import { inspectSite } from '../adoption/inspect-site.ts';
import type { Flags } from '../config/sources.ts';
import { localUserName } from '../control/target.ts';
import { recordAudit } from '../db/journal.ts';
import { hasTable } from '../db/migrate.ts';
import { useFolder } from '../grades/one-folder/holder.ts';
import { UsageError, UserError } from '../support/errors.ts';
import { printable } from '../support/text.ts';
import { type GlobalFlags, print } from './session.ts';

/** Writes to the database directly, since it must also work while no daemon runs. */
export async function useThisFolder(flags: GlobalFlags & Flags): Promise<void> {
  if (flags.url) throw new UsageError("Run this on the daemon's host, without --url");
  // Before root becomes the site's user.
  const actor = `local:${localUserName(process.env)}`;
  await inspectSite(flags, async ({ db, site }) => {
    if (!(await hasTable(db, 'wq_folder')))
      throw new UserError('No daemon of this release has run on the site; start one, and it uses its own folder');
    const { path, hostname } = await useFolder(db, site.assignmentsRoot);
    const message = `${path} on ${hostname} is now the site's data folder; a daemon that sees another takes no work`;
    await recordAudit(db, { actor, action: 'wecode use-folder', detail: '', status: 200, outcome: message });
    print(flags, { message, path, hostname }, () => printable(message));
  });
}
