import type { Report } from '../../src/judge/types.ts';
import { acquire } from '../../src/submissions/acquire.ts';
import { finish } from '../../src/submissions/finish.ts';
import type { Claim } from '../../src/submissions/types.ts';
import { thisHostId } from '../../src/support/processes.ts';
import type { Site } from './site.ts';

export const HOLDER = { hostId: thisHostId(), hostname: 'here', daemonPid: process.pid };

export function tryClaim(site: Site, { limit = 100, holder = HOLDER, pid = process.pid } = {}) {
  return site.db.transaction((tx) => acquire(tx, holder, pid, limit));
}

export async function claim(site: Site, options?: Parameters<typeof tryClaim>[1]) {
  const claimed = await tryClaim(site, options);
  if (!claimed) throw new Error('Nothing could be claimed');
  return claimed;
}

type Changes = Partial<Report> & { resultHtml?: string; log?: string };

/** As Wecode's script would report it. */
export function scriptReport({ resultHtml, log = 'the log', ...changes }: Changes = {}): Report {
  const outcome = { kind: 'script', html: resultHtml ?? `score ${changes.score}`, log } as const;
  return { status: 'SCORE', score: 10_000, outcome, ...changes };
}

export async function finishWith(site: Site, claimed: Claim, changes: Changes = {}) {
  const report = scriptReport(changes);
  const end = await finish(site.db, site, claimed, {
    report,
    assignmentsRoot: site.data,
    userFolder: site.userFolder(claimed.item.submissionId),
    elapsedMs: 30,
  });
  return end?.kind === 'finished' ? end.entry : end?.kind;
}

export async function judgeNext(site: Site, changes: Changes = {}) {
  return finishWith(site, await claim(site), changes);
}
