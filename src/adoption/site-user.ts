import { accessSync, constants, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { findClientSettings, stateToRecall, withServiceState } from '../config/remembered.ts';
import {
  givenSettings,
  type LocalSettings,
  loadLocalSettings,
  loadSettings,
  type Settings,
} from '../config/settings.ts';
import type { SiteOptions } from '../config/site-options.ts';
import type { Flags } from '../config/sources.ts';
import { privateFolder } from '../config/state-folder.ts';
import { UserError } from '../support/errors.ts';
import { becomeUser, editorsOf, isRoot, type OsUser, ownerOf } from '../support/os-user.ts';

// The web server's user can edit the site's files, its settings and the service's state folder. A command that root runs
// becomes that user before it runs any of them, and so also leaves no file that the service cannot replace.

/** Does nothing without a user, or in a process that is not root's. */
export function leaveRootFor(user: OsUser | undefined): void {
  if (!user || !isRoot()) return;
  becomeUser(user);
  try {
    accessSync(process.execPath, constants.X_OK);
    accessSync(new URL('../index.js', import.meta.url), constants.R_OK);
  } catch {
    throw new UserError(
      `This runs as the site's user, ${process.env.USER}, who cannot read Node or wecode-queue; install them for all users, not under a home folder`,
    );
  }
}

/** The user that the daemon of this state folder runs as. */
function userOfState(state: string | undefined): OsUser | undefined {
  return state === undefined ? undefined : ownerOf(existsSync(privateFolder(state)) ? privateFolder(state) : state);
}

/** Who, besides the person at the keyboard, could have put code into these files. */
function otherEditorOf(paths: string[], { wecode, state }: Pick<SiteOptions, 'wecode' | 'state'>): OsUser | undefined {
  if (!isRoot()) return undefined;
  const { SUDO_UID: sudoer } = process.env;
  const siteUser = userOfState(state) ?? ownerOf(wecode && join(wecode, 'assignments'));
  // Without sudo we cannot tell who is at the keyboard, so we distrust only the site's user.
  return editorsOf(paths).find(({ uid }) => (sudoer ? uid !== Number(sudoer) : uid === siteUser?.uid));
}

/** For a command that opens no site, but may be given a config file that is a site's. */
export function loadLocalSettingsSafely(flags: Flags): Promise<LocalSettings> {
  const given = givenSettings(flags, process.env);
  if (given.config) leaveRootFor(otherEditorOf([given.config], given));
  return loadLocalSettings(flags, process.env);
}

/** For a command that must stay root. */
export function loadSettingsAsRoot(flags: Flags): Promise<Settings> {
  const given = givenSettings(flags, process.env);
  const editor = given.config && otherEditorOf([given.config], given);
  if (editor)
    throw new UserError(
      `User ${editor.uid} can change ${given.config}, so root will not run it; move it to /etc/wecode-queue, and chown it to root`,
    );
  return loadSettings(flags, process.env);
}

/** Finds the settings as findClientSettings does. Root ends up as the service's user, if the site has a service. */
export async function findSettingsAsServiceUser(named: Flags): Promise<Settings> {
  const flags = withServiceState(named);
  const given = givenSettings(flags, process.env);
  if (given.config) leaveRootFor(otherEditorOf([given.config], given));
  else if (!(given.wecode ?? given.database)) leaveRootFor(userOfState(stateToRecall(given)));
  const settings = await findClientSettings(flags);
  leaveRootFor(userOfState(settings.state));
  return settings;
}

/** Like findSettingsAsServiceUser, but root also becomes any other user who can edit the job files. */
export async function findSettingsToRunJobs(flags: Flags): Promise<Settings> {
  const settings = await findSettingsAsServiceUser(flags);
  const { jobs = '' } = settings;
  const files = existsSync(jobs) ? [jobs, ...readdirSync(jobs).map((name) => join(jobs, name))] : [];
  const editor = otherEditorOf(files, settings);
  leaveRootFor(editor);
  // The default state folder is under the user's home, so a change of user can change the settings.
  return editor ? findClientSettings(flags) : settings;
}
