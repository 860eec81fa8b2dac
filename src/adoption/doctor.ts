import type { Flags } from '../config/sources.ts';
import { databaseMessage } from '../db/errors.ts';
import { FolderStalled, UsageError } from '../support/errors.ts';
import { type Finding, fault, faultFrom, ok, warning } from '../support/finding.ts';
import { countOf } from '../support/text.ts';
import { checkDatabase } from './doctor-database.ts';
import { checkDisks, checkFolders, checkLimits, checkTesters } from './doctor-host.ts';
import { checkOneFolder } from './doctor-one-folder.ts';
import { type InspectedSite, inspectSite } from './inspect-site.ts';
import { countPhpLocks, liveDaemonHosts, wecodeLimit } from './takeover.ts';

async function checkGraders({ db, settings, site, hasOurTables }: InspectedSite): Promise<Finding[]> {
  if (!settings.wecode) return [];
  const daemons = hasOurTables ? (await liveDaemonHosts(db)).length : 0;
  const phpLimit = await wecodeLimit(db);
  const phpLocks = await countPhpLocks(db, hasOurTables);
  const php = `PHP workers hold ${countOf(phpLocks, 'item')}, and may take ${phpLimit} at once`;
  const areWeJudging = daemons > 0 && !site.isPaused;
  if (phpLimit > 0 && areWeJudging)
    return [
      fault(
        'PHP workers',
        `${php}, beside ${countOf(daemons, 'daemon')}: one class has two graders`,
        'run "wecode takeover"',
      ),
    ];
  if (phpLimit > 0) return [warning('PHP workers', php, 'once the daemon runs, run "wecode takeover"')];
  if (!areWeJudging) {
    if (daemons > 0)
      return [fault('PHP workers', 'Nothing is judged: they are idle, and judging is paused', 'run "wecode resume"')];
    const cure = 'run "systemctl start wecode-daemon", or "wecode handback"';
    return [fault('PHP workers', 'Nothing is judged: they are idle, and no daemon runs', cure)];
  }
  if (phpLocks > 0)
    return [
      warning(
        'PHP workers',
        `They still hold ${countOf(phpLocks, 'item')}`,
        'let them finish, or run "wecode unlock ITEM"',
      ),
    ];
  return [ok('PHP workers', `Idle, with ${countOf(daemons, 'daemon')} judging`)];
}

type Checks = Record<string, (inspected: InspectedSite) => Finding[] | Promise<Finding[]> | AsyncIterable<Finding>>;
type OnFinding = (finding: Finding) => void;

async function runChecks(checks: Checks, inspected: InspectedSite, onFinding: OnFinding): Promise<void> {
  for (const [subject, check] of Object.entries(checks)) {
    try {
      for await (const finding of await check(inspected)) onFinding(finding);
    } catch (error) {
      onFinding(fault(subject, `Could not be checked: ${databaseMessage(error)}`, 'mend the faults above first'));
    }
  }
}

/** Runs every check except that of the PHP workers, whose state a takeover is about to change. */
export function examineBeforeTakeover(inspected: InspectedSite, onFinding: OnFinding): Promise<void> {
  const checks = {
    database: checkDatabase,
    folders: checkFolders,
    disk: checkDisks,
    limits: checkLimits,
    testers: checkTesters,
  };
  return runChecks(checks, inspected, onFinding);
}

/** Looks at everything that judging needs, and changes nothing. */
export async function examine(flags: Flags, onFinding: OnFinding): Promise<void> {
  await inspectSite(flags, async (inspected) => {
    await examineBeforeTakeover(inspected, onFinding);
    await runChecks({ 'one folder': checkOneFolder, 'PHP workers': checkGraders }, inspected, onFinding);
  }).catch((error: unknown) => {
    if (error instanceof UsageError) throw error;
    const isStall = error instanceof Error && error.cause instanceof FolderStalled;
    onFinding(faultFrom(isStall ? 'folders' : 'database', databaseMessage(error)));
  });
}
