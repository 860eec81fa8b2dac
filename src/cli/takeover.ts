import type { Flags } from '../config/sources.ts';
import { suffixOf } from '../config/system-sites.ts';
import { localUserName } from '../control/target.ts';
import { UserError } from '../support/errors.ts';
import { connected, type GlobalFlags, print } from './session.ts';

/** Writes to the database directly, since going back must also work when the daemon does not. */
async function switchDirectly(
  flags: GlobalFlags & Flags & { force?: boolean },
  action: 'takeover' | 'handback',
): Promise<void> {
  const { findSettingsAsServiceUser } = await import('../adoption/site-user.ts');
  const { withSite } = await import('../db/open-site.ts');
  const { recordAudit } = await import('../db/journal.ts');
  const { handBack, liveDaemonHosts, takeOver } = await import('../adoption/takeover.ts');
  // Before root becomes the site's user.
  const actor = `local:${localUserName(process.env)}`;
  const settings = await findSettingsAsServiceUser(flags);
  if (!settings.wecode)
    throw new UserError(
      "No Wecode site is known; wait until its daemon is ready, name its folder with --wecode, or run this as root on the daemon's host",
    );
  await withSite(settings, async ({ db, reader }) => {
    const isChecked = action === 'takeover' && !flags.force;
    if (isChecked && (await liveDaemonHosts(db)).length === 0)
      throw new UserError(
        `No daemon is running, so nothing would be judged; run "systemctl start wecode-daemon${suffixOf(flags.site)}" first, or add --force`,
      );
    if (isChecked) await (await import('./takeover-checks.ts')).checkBeforeTakeover(flags);
    const done = await (action === 'takeover' ? takeOver : handBack)(db, reader);
    await recordAudit(db, {
      actor,
      action: `wecode ${action}`,
      detail: '',
      status: 200,
      outcome: done.message,
    });
    if (isChecked && !(await (await import('../adoption/takeover-proof.ts')).takesItems(db)))
      throw new UserError(
        'PHP\'s workers are idle now, but the daemon has taken no item; "wecode status" says why, and "wecode handback" goes back',
      );
    if (isChecked) console.error('Checked: the daemon takes items from the queue.');
    print(flags, done, () => done.message);
  });
}

export async function switchJudge(
  flags: GlobalFlags & Flags & { force?: boolean },
  action: 'takeover' | 'handback',
): Promise<void> {
  const isRemote = (flags.url ?? process.env.WECODE_URL ?? process.env.WECODE_TOKEN) && !flags.wecode && !flags.site;
  if (isRemote && action === 'takeover' && !flags.force)
    console.error('From another host nothing is checked first; run "wecode doctor" on the daemon\'s own');
  return isRemote ? connected((session) => session.act(`POST /queue/${action}`))(flags) : switchDirectly(flags, action);
}
