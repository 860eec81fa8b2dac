import { accessSync, constants, existsSync, readdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type Presence, readPresence } from '../db/presence.ts';
import { sql } from '../db/sql.ts';
import { requireDataFolder } from '../grades/data-folder.ts';
import { describeLostDatabase } from '../grades/lost-database.ts';
import { dialectsOf, mainDialect } from '../judge/languages/languages.ts';
import type { BuiltinSetup } from '../judge/testers/builtin-tester.ts';
import { prepareScratchTester } from '../judge/testers/scratch.ts';
import { scriptFault } from '../judge/testers/script-tester.ts';
import { selfTest } from '../judge/testers/self-test.ts';
import { needsSandbox, wantsBuiltin } from '../judge/testers/tester-choice.ts';
import { readSiteTester } from '../judge/toolchains/site-tester.ts';
import { DISK_FULL_BYTES, freeBytes } from '../support/disk.ts';
import { messageOf } from '../support/errors.ts';
import { type Finding, fault, faultFrom, ok, warning } from '../support/finding.ts';
import { thisHostId } from '../support/processes.ts';
import { raiseSoftLimits } from '../support/rlimits.ts';
import { countOf } from '../support/text.ts';
import { findLowLimits } from './host-limits.ts';
import type { InspectedSite } from './inspect-site.ts';
import { accountOf } from './owner.ts';

const LITTLE_DISK_BYTES = 2 * 2 ** 30;
const RECENT_SUBMISSIONS = 10_000;

function isWritable(path: string): boolean {
  try {
    accessSync(path, constants.W_OK | constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

export async function checkFolders({
  db,
  site: { assignmentsRoot: root },
  settings,
}: InspectedSite): Promise<Finding[]> {
  try {
    if (settings.wecode || (await db.first(sql`SELECT 1 FROM problems LIMIT 1`))) requireDataFolder(root);
    else if (!existsSync(root)) return [];
    const loss = settings.wecode ? undefined : await describeLostDatabase(db, root);
    if (loss) return [faultFrom('folders', loss)];
    const { uid } = statSync(root);
    const folders = [
      root,
      ...readdirSync(root)
        .filter((name) => name.startsWith('assignment_'))
        .map((name) => join(root, name)),
    ];
    const unwritable = folders.find((folder) => !isWritable(folder));
    if (unwritable)
      return [
        fault(
          'folders',
          `Results cannot be written in ${unwritable}`,
          `run as its owner, ${accountOf(unwritable).user}, on a writable mount`,
        ),
      ];
    // Root can write anywhere, but the service will not be root.
    const ownedByOthers = folders.filter(
      (folder) => statSync(folder).uid !== uid && (statSync(folder).mode & 0o022) === 0,
    );
    const { user } = accountOf(root);
    if (ownedByOthers.length > 0)
      return [
        warning(
          'folders',
          `${ownedByOthers[0]} does not belong to ${user}, who owns the data folder`,
          `run "chown -R ${user}" on the data folder`,
        ),
      ];
    return [ok('folders', `${root} is writable, and belongs to ${user}`)];
  } catch (error) {
    return [faultFrom('folders', messageOf(error))];
  }
}

export function checkDisks({ site, settings }: InspectedSite): Finding[] {
  const existing = (path: string): string => (existsSync(path) ? path : existing(dirname(path)));
  return Object.entries({ data: site.assignmentsRoot, state: settings.state }).map(([name, path]) => {
    const bytes = freeBytes(existing(path));
    const detail = `${(bytes / 2 ** 30).toFixed(1)} GiB free for the ${name} folder`;
    if (bytes >= LITTLE_DISK_BYTES) return ok('disk', detail);
    return (bytes < DISK_FULL_BYTES ? fault : warning)('disk', detail, `make room on the disk of ${path}`);
  });
}

/** Of the daemons that run on this host. With none, those of this shell, which only a daemon started by hand inherits. */
export async function checkLimits({ db, settings, site, hasOurTables }: InspectedSite): Promise<Finding[]> {
  if (!needsSandbox(settings)) return [];
  const present = hasOurTables ? await readPresence<Presence & { ownSlots: number | null }>(db) : [];
  const daemons = present.filter(({ hostId }) => hostId === thisHostId());
  const found = daemons.flatMap(({ pid, ownSlots }) =>
    findLowLimits(pid, ownSlots ?? site.limit).map(({ detail, cure }) =>
      fault('limits', `The daemon's ${detail}`, cure),
    ),
  );
  if (daemons.length === 0) {
    raiseSoftLimits();
    for (const { detail, cure } of findLowLimits(process.pid, settings.workers ?? site.limit))
      found.push(warning('limits', `This shell's ${detail}`, cure));
  }
  const owner = daemons.length > 0 ? 'the daemon' : 'this shell';
  return found.length > 0 ? found : [ok('limits', `No limit of ${owner} is too low for judging`)];
}

interface UsedLanguage {
  extension: string;
  recent: number;
}

async function checkLanguage(
  inspected: InspectedSite,
  setup: BuiltinSetup,
  { extension, recent }: UsedLanguage,
): Promise<Finding> {
  const language = mainDialect(dialectsOf(setup.languages, extension, inspected.site.testerPath));
  const image = readSiteTester(inspected.site.testerPath).images.get(extension);
  const { fault: why, warning: difference } = language
    ? await selfTest(setup, language, new AbortController().signal)
    : { fault: 'it is not a built-in language', warning: undefined };
  const subject = `language ${extension}`;
  if (difference)
    return warning(subject, difference, `run "wecode toolchain import ${image}" to judge with the site's own`);
  if (!why) return ok(subject, `Compiles and runs${language?.toolchain ? ` in ${image}` : ''}`);
  const hasScript = !scriptFault(inspected.site.testerPath);
  const outcome = hasScript ? "go to Wecode's tester.sh" : 'would wait';
  const detail = `${why}, so its submissions ${outcome} (${countOf(recent, 'recent one')})`;
  const install = language?.aptPackage
    ? `run "apt-get install ${language.aptPackage}", or "wecode toolchain import ${image}"`
    : 'give its commands in the config file';
  const cure = language?.toolchain ? `run "wecode toolchain remove ${image}", or import it again` : install;
  return (recent > 0 && !hasScript ? fault : warning)(subject, detail, cure);
}

export async function* checkTesters(inspected: InspectedSite): AsyncGenerator<Finding> {
  const { db, settings, site } = inspected;
  const languages = await db.all<UsedLanguage>(
    sql`SELECT l.extension, COUNT(s.language_id) AS recent FROM languages l
     LEFT JOIN (SELECT language_id FROM submissions ORDER BY id DESC LIMIT ${RECENT_SUBMISSIONS}) s ON s.language_id = l.id
     GROUP BY l.extension ORDER BY MIN(l.id)`,
  );
  if (languages.some(({ extension }) => !wantsBuiltin(settings, extension))) {
    const why = scriptFault(site.testerPath);
    yield why ? faultFrom('tester.sh', why) : ok('tester.sh', `In ${site.testerPath}`);
  }
  if (!needsSandbox(settings)) return;
  let setup: BuiltinSetup;
  try {
    setup = await prepareScratchTester(settings, site.assignmentsRoot);
  } catch (error) {
    return yield faultFrom('sandbox', messageOf(error));
  }
  yield ok('sandbox', 'bubblewrap runs a trial program');
  for (const language of languages.filter(({ extension }) => wantsBuiltin(settings, extension)))
    yield await checkLanguage(inspected, setup, language).catch((error: unknown) =>
      fault(`language ${language.extension}`, `Could not be tried: ${messageOf(error)}`, 'mend that, and try again'),
    );
}
