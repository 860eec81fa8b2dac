import { staffIds } from '../course/people.ts';
import type { Queryable } from '../db/database.ts';
import { type OpenSite, withSite } from '../db/open-site.ts';
import { list, sql } from '../db/sql.ts';
import { requireDataFolder } from '../grades/data-folder.ts';
import { Job } from '../jobs/defining/job.ts';
import { currentJob } from '../jobs/defining/job-context.ts';
import { workerSettings } from '../jobs/dispatching/dispatcher.ts';
import { BUILTIN_CONNECTION } from '../jobs/stores/connections.ts';
import type { Program } from '../similarity/findings.ts';
import { findSources, readSource, readTemplates, type SourceFile } from '../similarity/sources.ts';
import { type Comparison, type Result, readComparisons, storeResult } from '../similarity/store.ts';

interface Plan extends Omit<Result, 'problems'> {
  problems: { id: number; name: string; files: SourceFile[] }[];
}

/** For each problem, every student's final and latest submission in each of the assignments. */
async function planOf(db: Queryable, root: string, { assignment, added }: Comparison): Promise<Plan> {
  const madeAt = await db.now();
  const last = await db.first<{ id: number | null }>(sql`SELECT MAX(id) AS id FROM submissions`);
  const staff = await staffIds(db);
  const named = await db.all<{ id: number; name: string }>(
    sql`SELECT p.id, COALESCE((SELECT NULLIF(MAX(a.problem_name), '') FROM assignment_problem a
      WHERE a.assignment_id = ${assignment} AND a.problem_id = p.id), p.name) AS name
    FROM problems p WHERE p.id IN (SELECT problem_id FROM submissions WHERE assignment_id = ${assignment}) ORDER BY p.id`,
  );
  const problems: Plan['problems'] = [];
  for (const problem of named) {
    const from = sql`FROM submissions WHERE assignment_id IN (${list([assignment, ...added])})
      AND problem_id = ${problem.id} AND user_id NOT IN (${list(staff)})`;
    const chosen = await db.all<{ id: number }>(
      sql`SELECT MAX(id) AS id ${from} GROUP BY assignment_id, user_id UNION SELECT id ${from} AND is_final <> 0`,
    );
    const files = await findSources(db, root, sql`s.id IN (${list(chosen.map(({ id }) => id))})`);
    if (files.length > 0) problems.push({ ...problem, files });
  }
  return { madeAt, lastSubmission: last?.id ?? 0, problems };
}

async function compare({ db, site }: OpenSite, comparison: Comparison): Promise<Result> {
  // The daemon imports this file too, and must not load the parsers.
  const { comparePrograms } = await import('../similarity/compare.ts');
  const { progress } = currentJob();
  const root = site.assignmentsRoot;
  requireDataFolder(root);
  const plan = await db.snapshot((tx) => planOf(tx, root, comparison));
  const problems: Result['problems'] = [];
  for (const { files, ...problem } of plan.problems) {
    const tell = (share: number): void => progress((100 * (problems.length + share)) / plan.problems.length);
    const programs: Program[] = [];
    const unreadable: number[] = [];
    for (const { path, assignment, ...file } of files) {
      const text = await readSource(path);
      if (text === undefined) unreadable.push(file.id);
      else programs.push({ ...file, text, isOutside: assignment !== comparison.assignment });
    }
    const templates = await readTemplates(root, problem.id, new Set(files.map(({ language }) => language)));
    const findings = await comparePrograms(programs, templates, tell);
    problems.push({ ...problem, ...findings, programs: programs.length, unreadable });
  }
  return { ...plan, problems };
}

export default class CompareAssignment extends Job {
  protected override connection = BUILTIN_CONNECTION;
  protected override timeout = 3600;
  protected override memory = 1024;
  /** Somebody waits for it, and can ask again. */
  protected override tries = 1;
  /** A request during a run gets a run of its own, after that one. */
  protected override unique = true;
  protected override uniqueUntil = 'start';
  protected override concurrency = 1;

  handle(id: number): Promise<void> {
    return withSite(workerSettings(), async (opened) => {
      const [comparison] = await readComparisons(opened.db, sql`id = ${id}`);
      if (comparison) await storeResult(opened.db, id, await compare(opened, comparison));
    });
  }
}
