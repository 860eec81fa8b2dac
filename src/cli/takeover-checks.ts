import { examineBeforeTakeover } from '../adoption/doctor.ts';
import { inspectSite } from '../adoption/inspect-site.ts';
import { judgeSample, recentSample } from '../adoption/takeover-proof.ts';
import type { Difference } from '../adoption/verify.ts';
import type { Flags } from '../config/sources.ts';
import { requireWecodeColumns } from '../db/wecode-columns.ts';
import { readSiteTester } from '../judge/toolchains/site-tester.ts';
import { STATUS, VERDICT } from '../judge/types.ts';
import { UserError } from '../support/errors.ts';
import type { Finding } from '../support/finding.ts';
import { countOf, printable } from '../support/text.ts';
import { findingLines } from './findings.ts';
import { ProgressBar } from './progress.ts';
import { confirm } from './prompt.ts';
import { differenceLines } from './verification.ts';

const NOT_SWITCHED = 'Nothing was changed; mend that and run this again, or add --force';

function cureFor({ newStatus, test, language, problem }: Difference, testerPath: string | undefined): string {
  const image = readSiteTester(testerPath).images.get(language ?? '');
  if (newStatus === STATUS.compilationError || newStatus === STATUS.syntaxError)
    return `run "wecode toolchain import ${image ?? ''}" to judge with the site's own compiler`;
  if (test?.endsWith(VERDICT.time)) return `raise the time limit of problem ${problem}, or use a faster host`;
  if (test?.endsWith(VERDICT.memory)) return `raise the memory limit of problem ${problem}`;
  return `run "wecode problem check ${problem}", and "wecode verify --problem ${problem}" to see who else it concerns`;
}

/** Throws unless this host can judge the site, and whoever is at the terminal accepts what would change. It tells on stderr. */
export async function checkBeforeTakeover(flags: Flags): Promise<void> {
  const falls = await inspectSite(flags, async (inspected) => {
    await requireWecodeColumns(inspected.db);
    console.error('Checking this host, as "wecode doctor" does');
    const faults: Finding[] = [];
    await examineBeforeTakeover(inspected, (finding) => {
      if (finding.level === 'fault') faults.push(finding);
      if (finding.level !== 'ok') console.error(findingLines(finding));
    });
    if (faults.length > 0) throw new UserError(`${countOf(faults.length, 'fault')} above. ${NOT_SWITCHED}`);

    const ids = await recentSample(inspected);
    if (ids.length === 0) return [];
    const bar = new ProgressBar(ids.length);
    const { same, differences, skipped } = await judgeSample(inspected, ids, (found) =>
      bar.step(`${found.differences.length} differ`),
    ).finally(() => bar.end());
    const [failed] = skipped;
    if (failed)
      throw new UserError(`Submission ${failed.submission} could not be judged: ${failed.reason}. ${NOT_SWITCHED}`);
    const lower = differences.filter(({ score, newScore }) => newScore < score);
    for (const each of lower)
      console.error(
        [...differenceLines(each), printable(`  Cure: ${cureFor(each, inspected.site.testerPath)}`)].join('\n'),
      );
    console.error(
      `${same + differences.length} of ${countOf(ids.length, 'recent submission')} judged again: ${lower.length} lower.`,
    );
    return lower;
  });
  if (falls.length > 0 && process.stdin.isTTY)
    await confirm(
      { yes: false },
      'Stored scores stay as they are, but programs like these would score lower. Take over?',
    );
}
