import { availableParallelism } from 'node:os';
import { inspectSite } from '../adoption/inspect-site.ts';
import { tryAgain } from '../adoption/trial.ts';
import { sampleOf, Verification } from '../adoption/verify.ts';
import type { Flags } from '../config/sources.ts';
import { gradeChanges } from '../grades/changes.ts';
import { WAS_JUDGED } from '../grades/status.ts';
import type { Filter } from '../submissions/filter.ts';
import { matchingSubmissions } from '../submissions/rejudge.ts';
import { UserError } from '../support/errors.ts';
import { ProgressBar } from './progress.ts';
import type { GlobalFlags } from './session.ts';
import { printFindings } from './verification.ts';

/** `wecode verify`, and `wecode rejudge --preview` where no daemon is judging. */
export function verify(
  flags: GlobalFlags & Flags & { sample?: number; parallel?: number },
  selection: Filter,
): Promise<void> {
  return inspectSite(flags, async (inspected) => {
    const { db } = inspected;

    const ids = sampleOf(
      await matchingSubmissions(db, selection, WAS_JUDGED),
      flags.sample ?? Number.POSITIVE_INFINITY,
    );
    if (ids.length === 0) throw new UserError('No judged submission matches');

    const found = new Verification();
    const bar = new ProgressBar(ids.length);
    await tryAgain(inspected, ids, {
      workers: flags.parallel ?? availableParallelism(),
      onTrial(trial) {
        found.add(trial);
        bar.step(`${found.differences.length} differ`);
      },
    }).finally(() => bar.end());

    printFindings(flags, found, await gradeChanges(db, found.scores, inspected.site));
  });
}
