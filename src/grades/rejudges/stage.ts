import { type Database, idList, inChunks, type Sql } from '../../db/database.ts';
import { filesVersionOf, problemFolderOf } from '../../judge/problem/problem.ts';
import { digestOf } from '../../judge/records/content-store.ts';
import { forbidReuse } from '../records.ts';
import type { RejudgeOptions } from './entries.ts';
import { addEntries, addRejudge } from './entries.ts';
import type { Rejudge } from './progress.ts';

export const MOST_STAGED = 100_000;

/** By problem, a digest of all that its grades depend on: its files, its comparison and its limits. */
async function versionsOf(sql: Sql, assignmentsRoot: string, problemIds: number[]): Promise<Record<string, string>> {
  const rows = await sql.all<{ id: number }>(
    `SELECT p.id, p.diff_cmd, p.diff_arg, l.language_id, l.time_limit, l.memory_limit FROM problems p
    LEFT JOIN language_problem l ON l.problem_id = p.id WHERE p.id IN (${idList(problemIds)}) ORDER BY p.id, l.language_id`,
  );
  const versionOf = (problem: number): string =>
    digestOf(
      Buffer.from(
        JSON.stringify(rows.filter(({ id }) => id === problem)) +
          filesVersionOf(problemFolderOf(assignmentsRoot, problem)),
      ),
    );
  return Object.fromEntries(problemIds.map((id) => [id, versionOf(id)]));
}

/** A problem that is no longer as it was when the rejudge was staged. */
export async function changedProblemOf(
  sql: Sql,
  assignmentsRoot: string,
  { versions }: Rejudge,
): Promise<number | undefined> {
  const then = JSON.parse(versions ?? '{}') as Record<string, string>;
  const ids = Object.keys(then).map(Number);
  const now = await versionsOf(sql, assignmentsRoot, ids);
  return ids.find((id) => then[id] !== now[id]);
}

/** Begins a rejudge that changes nothing until it is applied. The submissions must have had a result. Returns its id. */
export function stageRejudge(
  db: Database,
  assignmentsRoot: string,
  submissionIds: number[],
  about: RejudgeOptions,
): Promise<number> {
  return db.transaction(async (sql) => {
    const problems = new Set<number>();
    for (const ids of inChunks(submissionIds)) {
      const rows = await sql.all<{ id: number }>(
        `SELECT DISTINCT problem_id AS id FROM submissions WHERE id IN (${idList(ids)})`,
      );
      for (const { id } of rows) problems.add(id);
    }
    const versions = JSON.stringify(await versionsOf(sql, assignmentsRoot, [...problems]));
    const id = await addRejudge(sql, 'staged', about, await sql.now(), versions);
    for (const ids of inChunks(submissionIds)) {
      await addEntries(sql, id, ids);
      if (about.fresh) await forbidReuse(sql, ids);
    }
    await sql.run(
      `INSERT INTO wq_staged_items (id, submission_id, type, created_at)
      SELECT -id, submission_id, 'staged', ${sql.dialect.utcNow} FROM wq_rejudge_entries WHERE rejudge_id = $id`,
      { id },
    );
    return id;
  });
}
