import { hasTable } from '../db/migrate.ts';
import { readPresence } from '../db/presence.ts';
import {
  describeRefusal,
  isSameFolder,
  isSamePath,
  placeOf,
  readHolder,
  wasRefused,
} from '../grades/one-folder/holder.ts';
import { lagOf, readMark } from '../grades/one-folder/mark.ts';
import type { FolderPresence } from '../grades/one-folder/proof.ts';
import { type Finding, fault, faultFrom, ok, warning } from '../support/finding.ts';
import type { InspectedSite } from './inspect-site.ts';

const SUBJECT = 'one folder';

/** Whether this host and every running daemon see the site's data folder. */
export async function checkOneFolder({ db, site: { assignmentsRoot: root } }: InspectedSite): Promise<Finding[]> {
  const holder = (await hasTable(db, 'wq_folder')) ? await readHolder(db) : undefined;
  if (!holder) return [];
  const daemons = (await readPresence<FolderPresence>(db)).filter(({ isSilent }) => !isSilent);
  const proven = daemons.flatMap(({ folder }) => (folder?.standing === 'proven' ? folder.place : []));
  const here = await placeOf(root);
  const siteFolder = `${holder.path} on ${holder.hostname}`;

  const checkHere = async (): Promise<Finding> => {
    const isHolder = proven.length === 0 && isSamePath(here, holder);
    if (isHolder || [holder, ...proven].some((place) => isSameFolder(here, place)))
      return ok(SUBJECT, `${root} is the site's data folder`);
    if (lagOf(await readMark(root), holder) > 0 || (await wasRefused(db, here)))
      return faultFrom(SUBJECT, describeRefusal(root, holder));
    return warning(
      SUBJECT,
      `${root} is the site's data folder, ${siteFolder}, or a recent copy of it`,
      'start a daemon here, which finds out before it judges',
    );
  };
  const checkDaemon = ({ hostname, pid, folder }: FolderPresence): Finding[] => {
    const daemon = `Daemon ${pid} on ${hostname}`;
    if (!folder)
      return [warning(SUBJECT, `${daemon} is of an older release, and does not prove its data folder`, 'upgrade it')];
    if (folder.standing !== 'refused' || isSameFolder(folder.place, here)) return [];
    const { path } = folder.place;
    return [
      fault(
        SUBJECT,
        `${daemon} takes no work, since its ${path} is not the site's data folder, ${siteFolder}`,
        `mount that folder there, or if ${path} is the right one now, run "wecode use-folder" there`,
      ),
    ];
  };
  return [await checkHere(), ...daemons.flatMap(checkDaemon)];
}
