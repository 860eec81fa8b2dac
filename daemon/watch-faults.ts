import type { Alerts } from '../src/alerts/alerts.ts';
import type { Services } from '../src/control/services.ts';
import { requireDataFolder } from '../src/grades/data-folder.ts';
import { describeLostDatabase } from '../src/grades/lost-database.ts';
import { countFaultedItems } from '../src/submissions/faulted-items.ts';
import { forgetStrayRows } from '../src/submissions/reclaim.ts';
import { isDiskFull, isReadOnly } from '../src/support/disk.ts';
import { messageOf, rethrowStall } from '../src/support/errors.ts';
import { countOf } from '../src/support/text.ts';

function setDiskAlerts(alerts: Alerts, root: string): void {
  alerts.set('disk', isDiskFull(root) && `The disk of ${root} is full, so no result can be stored; make room`);
  // systemd grants writing to the folder that was there at the start, not to one that has taken its place.
  const cure = 'mount it for writing, or if it was replaced, restart the service';
  alerts.set('read-only', isReadOnly(root) && `${root} is read-only, so no result can be stored; ${cure}`);
}

/** Returns the chore that raises and ends the alerts about held items, the disk, and a lost database or data folder. */
export function faultWatcher({ db, site, settings, alerts }: Services): () => Promise<void> {
  let hasSeenData = false;
  // A site's first problem gets its folder a moment before its row, so a loss must show at the start or twice in a row.
  let seemedLost = true;
  return async () => {
    await forgetStrayRows(db);
    const { held, setAside } = await countFaultedItems(db);
    alerts.set('held', held.count > 0 && `${countOf(held.count, 'item')} held after a fault: ${held.reason}`);
    alerts.set('set-aside', setAside.count > 0 && `${countOf(setAside.count, 'item')} set aside: ${setAside.reason}`);

    const { assignmentsRoot } = await site.read(db);
    const loss = settings.wecode ? undefined : await describeLostDatabase(db, assignmentsRoot);
    alerts.set('lost-database', seemedLost && (loss ?? false));
    seemedLost = loss !== undefined;

    setDiskAlerts(alerts, assignmentsRoot);
    try {
      requireDataFolder(assignmentsRoot);
      hasSeenData = true;
      alerts.clear('data-folder');
      alerts.clear('no-problems');
    } catch (error) {
      rethrowStall(error);
      const message = `Nothing can be judged: ${messageOf(error)}`;
      // A new site has no problems yet, and that is no failure until something needs them.
      const isLost = hasSeenData || held.count + setAside.count > 0;
      if (isLost) {
        alerts.clear('no-problems');
        alerts.raise('data-folder', message);
      } else if (settings.wecode) alerts.raise('no-problems', message);
    }
  };
}
