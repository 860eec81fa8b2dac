import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { diffLines } from 'diff';
import type { JobStore } from '../../src/jobs/stores/store.ts';
import { scoreboardHtml } from '../../src/scoreboard/html.ts';
import { loadStandings } from '../../src/scoreboard/load.ts';
import { processesMarked } from '../helpers/processes.ts';
import { type Cluster, TICK_SECONDS } from './cluster.ts';
import type { WebApp } from './web-app.ts';

// Each returns what is wrong, in words.

export async function ofScores({ site }: Cluster, web: WebApp) {
  const rows = await site.all<{ id: number; status: string; score: number }>(
    'SELECT id, status, pre_score AS score FROM submissions',
  );
  const wrong = rows.flatMap(({ id, status, score }) => {
    if (web.emptied.has(id)) return [];
    if (status !== 'SCORE' || score !== web.scores.get(id))
      return `submission ${id} has ${status} ${score}, not ${web.scores.get(id)}`;
    const log = join(web.folderOf(id), `log-${id}`);
    const isLogged =
      existsSync(log) && new RegExp(`^(Score:|answered) ${score}\\b`, 'm').test(readFileSync(log, 'utf8'));
    return isLogged ? [] : `the log of submission ${id} is not that of its score`;
  });
  return rows.length === web.scores.size ? wrong : [...wrong, 'submissions have vanished'];
}

export async function ofFinals({ site }: Cluster) {
  const users = await site.column(
    "SELECT user_id FROM submissions GROUP BY user_id, assignment_id HAVING SUM(is_final) > 1 OR SUM(is_final) < MAX(status = 'SCORE')",
  );
  return users.map((id) => `user ${id} has no final, or several`);
}

export async function ofScoreboards({ site }: Cluster, web: WebApp) {
  const { submitPenaltySeconds } = await site.reader.read(site.db);
  const violations: string[] = [];
  for (const id of web.assignmentIds) {
    const standings = await loadStandings(site.db, id, submitPenaltySeconds);
    const stored = await site.column(`SELECT scoreboard FROM scoreboards WHERE assignment_id = ${id}`);
    const due = standings ? await scoreboardHtml(standings, site.settings.appUrl) : 'no board';
    const change = diffLines(String(stored), due).find(({ added, removed }) => added || removed);
    if (change)
      violations.push(`the scoreboard of assignment ${id} differs from the rows at: ${change.value.slice(0, 400)}`);
  }
  return violations;
}

export async function ofJobs({ site, jobs }: Cluster, dispatched: number, seconds: number) {
  const ran = new Set(jobs.notes().map(Number));
  const lost = Array.from({ length: dispatched }, (_, n) => n).filter((n) => !ran.has(n));
  const ticks = Number(await site.count("wq_jobs WHERE name = 'Tick'"));
  const areTicksRight = ticks > 0 && ticks <= seconds / TICK_SECONDS + 1;
  return [
    ...lost.map((n) => `job ${n} never ran`),
    ...(areTicksRight ? [] : [`the schedule fired ${ticks} times in ${seconds} s`]),
  ];
}

/** A step may run twice, but its first run follows the step before, and it is not due until that is stored as done. */
export async function ofChains({ jobs }: Cluster, store: JobStore, chains: string[][]) {
  const notes = jobs.notes();
  const violations: string[] = [];
  for (const [chain, ids] of chains.entries()) {
    const stored = await Promise.all(ids.map((id) => store.find(id)));
    for (const step of ids.keys()) {
      const [at, before] = [step, step - 1].map((each) => notes.indexOf(`step ${chain} ${each}`)) as [number, number];
      if (at < 0) violations.push(`step ${step} of chain ${chain} never ran`);
      else if (at < before || (stored[step]?.dueAt ?? Number.NaN) < (stored[step - 1]?.finishedAt ?? 0))
        violations.push(`step ${step} of chain ${chain} ran early`);
    }
  }
  return violations;
}

export async function ofLeftovers({ site, data, mark }: Cluster, web: WebApp) {
  const left = processesMarked(mark).map((pid) => `process ${pid}`);
  for (const rows of [
    'queue_items',
    'wq_leases',
    'wq_holds',
    'wq_progress',
    'wq_scoreboards_due',
    "wq_jobs WHERE state IN ('running', 'failed')",
  ])
    if (await site.count(rows)) left.push(`a row of ${rows}`);
  for (const path of readdirSync(data, { recursive: true, encoding: 'utf8' })) {
    // A submission's drafts go with its next run, which a removed one does not get.
    const id = Number(/\/\.\w+-(\d+)[^/]*$/.exec(path)?.[1]);
    if (web.scores.has(id) && !web.emptied.has(id)) left.push(path);
  }
  return left.map((what) => `${what} is left`);
}
