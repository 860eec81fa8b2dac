import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { editorsOf, isOpenToOthers, isRoot, type OsUser, ownerOf } from '../../support/os-user.ts';

/** tester.sh runs the other scripts beside it. Its work folders are there too, and are left out. */
function scriptsIn(testerPath: string): string[] {
  const entries = existsSync(testerPath) ? readdirSync(testerPath, { withFileTypes: true }) : [];
  return [testerPath, ...entries.filter((entry) => !entry.isDirectory()).map(({ name }) => join(testerPath, name))];
}

/** Whom root must run Wecode's tester as: the owner of the data, or else whoever can edit it. Undefined if that is root. */
export function scriptUserOf(testerPath: string | undefined, dataFolder: string): OsUser | undefined {
  if (!isRoot()) return undefined;
  return ownerOf(dataFolder) ?? (testerPath === undefined ? undefined : editorsOf(scriptsIn(testerPath))[0]);
}

/** When the tester would run as root, refuses scripts that other users can edit. */
export function refuseSharedScripts(testerPath: string): void {
  if (isRoot() && isOpenToOthers(scriptsIn(testerPath)))
    throw new Error(
      `others can edit the scripts in ${testerPath}, so root will not run them; chown the data folder to the web server's user`,
    );
}
