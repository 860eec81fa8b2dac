import { type Database, inChunks, type Queryable } from '../../db/database.ts';
import { list, sql } from '../../db/sql.ts';
import { filesVersionOf, problemFolderOf } from '../../judge/problem/problem.ts';
import { digestOf } from '../../judge/records/content-store.ts';
import { forbidReuse } from '../records.ts';
import type { RejudgeOptions } from './entries.ts';
import { addEntries, addRejudge } from './entries.ts';
import type { Rejudge } from './progress.ts';

export const MOST_STAGED = 100_000;

/** By problem, a digest of all that its grades depend on: its files, its comparison and its limits. */
async function versionsOf(
  db: Queryable,
  assignmentsRoot: string,
  problemIds: number[],
): Promise<Record<string, string>> {
  const rows = await db.all<{ id: number }>(
    sql`SELECT p.id, p.diff_cmd, p.diff_arg, l.language_id, l.time_limit, l.memory_limit FROM problems p
    LEFT JOIN language_problem l ON l.problem_id = p.id WHERE p.id IN (${list(problemIds)}) ORDER BY p.id, l.language_id`,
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
  db: Queryable,
  assignmentsRoot: string,
  { versions }: Rejudge,
): Promise<number | undefined> {
  const then = JSON.parse(versions ?? '{}') as Record<string, string>;
  const ids = Object.keys(then).map(Number);
  const now = await versionsOf(db, assignmentsRoot, ids);
  return ids.find((id) => then[id] !== now[id]);
}

/** Begins a rejudge that changes nothing until it is applied. The submissions must have had a result. Returns its id. */
export function stageRejudge(
  db: Database,
  assignmentsRoot: string,
  submissionIds: number[],
  about: RejudgeOptions,
): Promise<number> {
  return db.transaction(async (tx) => {
    const problems = new Set<number>();
    for (const ids of inChunks(submissionIds)) {
      const rows = await tx.all<{ id: number }>(
        sql`SELECT DISTINCT problem_id AS id FROM submissions WHERE id IN (${list(ids)})`,
      );
      for (const { id } of rows) problems.add(id);
    }
    const versions = JSON.stringify(await versionsOf(tx, assignmentsRoot, [...problems]));
    const id = await addRejudge(tx, 'staged', about, await tx.now(), versions);
    for (const ids of inChunks(submissionIds)) {
      await addEntries(tx, id, ids);
      if (about.fresh) await forbidReuse(tx, ids);
    }
    await tx.run(
      sql`INSERT INTO wq_staged_items (id, submission_id, type, created_at)
      SELECT -id, submission_id, 'staged', ${tx.dialect.utcNow} FROM wq_rejudge_entries WHERE rejudge_id = ${id}`,
    );
    return id;
  });
}
