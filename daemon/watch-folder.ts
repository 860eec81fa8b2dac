import type { Alerts } from '../src/alerts/alerts.ts';
import type { Settings } from '../src/config/settings.ts';
import type { SiteSettings } from '../src/db/site-settings.ts';
import type { FolderProof } from '../src/grades/one-folder/proof.ts';
import { FolderStalled } from '../src/support/errors.ts';
import { pause } from '../src/support/loop.ts';

interface Parts {
  folder: FolderProof;
  settings: Settings;
  alerts: Alerts;
}

/** Counted from when an operation was given up. A folder that was only slow for a moment is back by then. */
const ALERT_AFTER_MS = 2500;
export const LOOK_AGAIN_MS = 500;

/** Runs work on the site's folders, and raises or ends the alert by whether they answered. */
export async function watchingForStall<Result>(
  { folder, settings, alerts }: Parts,
  { testerPath }: SiteSettings,
  work: () => Promise<Result>,
): Promise<Result> {
  // The daemon reads these too, and they are often on the data's mount.
  folder.guard.watch("tester's folder", testerPath);
  folder.guard.watch("web app's folder", settings.wecode);
  try {
    return await work();
  } finally {
    const { stall } = folder.guard;
    if (!stall) alerts.clear('folder-stalled');
    else if (stall.lastedMs >= ALERT_AFTER_MS) alerts.raise('folder-stalled', stall.error.message);
  }
}

/** For a step of the start, which waits for a stalled folder as it does for the database. */
export async function onceFolderAnswers<Result>(
  parts: Parts,
  readSite: () => Promise<SiteSettings>,
  signal: AbortSignal,
  work: (site: SiteSettings) => Promise<Result>,
): Promise<Result> {
  for (;;) {
    const site = await readSite();
    try {
      return await watchingForStall(parts, site, () => parts.folder.probe(site.assignmentsRoot).then(() => work(site)));
    } catch (error) {
      if (!(error instanceof FolderStalled) || signal.aborted) throw error;
      await pause(LOOK_AGAIN_MS, signal);
    }
  }
}
